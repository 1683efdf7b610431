"""Run SimOpt's solvers on a problem of known_optima.py, and print each run's regret as JSON.

It needs the package simoptlib and not edpcp. Usage: simopt_peer.py PROBLEM BUDGET RUNS
"""

import json
import sys

import numpy as np
from known_optima import MAIN, OTHERS
from pydantic import BaseModel
from simopt.base import ConstraintType, Model, Objective, Problem, RepResult, VariableType
from simopt.directory import solver_directory
from simopt.experiment.run_solver import run_solver

SOLVERS = ["RNDSRCH", "ASTRODF", "NELDMD", "STRONG", "SPSA", "ADAM", "ALOE"]
CASE, BUDGET, RUNS = (MAIN | OTHERS)[sys.argv[1]], int(sys.argv[2]), int(sys.argv[3])
LOW, HIGH = np.array(CASE.bounds, dtype=float).T


def point(x):
    """Round whole variables, so that the solvers for real ones can enter too."""
    x = np.clip(np.where(CASE.integer, np.rint(x), x), LOW, HIGH)
    return x.astype(int) if np.all(CASE.integer) else x


class Factors(BaseModel):
    x: tuple[float, ...] = tuple((LOW + HIGH) / 2)


class Settings(BaseModel):
    initial_solution: tuple[float, ...] = tuple((LOW + HIGH) / 2)
    budget: int = BUDGET


class Box(Model):
    class_name_abbr = class_name = "BOX"
    config_class, n_rngs, n_responses = Factors, 1, 1

    def before_replicate(self, rng_list):
        self.seed = int(rng_list[0].random() * 2**53)  # So SimOpt's common random numbers reach the simulation.

    def replicate(self):
        return {"y": float(CASE.simulate(point(self.factors["x"]), np.random.default_rng(self.seed)))}, {}


class Wrapped(Problem):
    class_name_abbr = class_name = "BOX-1"
    config_class, model_class, model_default_factors, model_decision_factors = Settings, Box, {}, {"x"}
    n_objectives, n_stochastic_constraints, gradient_available = 1, 0, False
    minmax = (1 if CASE.sense == "max" else -1,)
    constraint_type, variable_type = ConstraintType.BOX, VariableType.CONTINUOUS
    dim, lower_bounds, upper_bounds = len(LOW), tuple(LOW), tuple(HIGH)

    def vector_to_factor_dict(self, vector):
        return {"x": tuple(vector)}

    def factor_dict_to_vector(self, factor_dict):
        return tuple(factor_dict["x"])

    def replicate(self, x):
        return RepResult(objectives=[Objective(stochastic=self.model.replicate()[0]["y"])])

    def get_random_solution(self, rand_sol_rng):
        return tuple(rand_sol_rng.uniform(low, high) for low, high in zip(LOW, HIGH, strict=True))


regrets = {}
for name in SOLVERS:
    try:
        history, _ = run_solver(solver_directory[name](), Wrapped(), RUNS, n_jobs=1)
    except (ArithmeticError, ValueError, IndexError) as error:
        print(f"{name} failed: {error!r}", file=sys.stderr)
        continue
    regrets[name] = [CASE.regret(point(x)) for x in history.groupby("mrep")["solution"].last()]
print(json.dumps(regrets))
