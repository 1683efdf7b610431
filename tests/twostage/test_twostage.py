"""Random programs are written as SMPS, read back, and set against an extensive form built here."""

import contextlib
import itertools
import math

import numpy as np
import pytest
from scipy import optimize, stats

import edpcp
from edpcp.twostage import Random, Stage, TwoStage, read_smps

ROWS, COLUMNS = ["obj", "a", "b", "c", "d"], ["x0", "x1", "y0", "y1", "y2", "y3", "y4", "y5", "y6", "y7", "RHS"]


class Written:
    """`table` has the objective, one first-stage row and three others. Its last column is the right-hand side."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.table = np.zeros((5, 11))
        self.table[:, :4] = rng.integers(-4, 5, (5, 4)) / 2
        self.table[1] = [1, 1, *[0] * 8, 6]
        self.table[2:, 4:10], self.table[0, 4:10] = np.hstack([np.eye(3), -np.eye(3)]), 9
        self.table[2:, 10] = rng.integers(-5, 9, 3)
        self.kinds = ["L", *rng.choice(list("LGE"), 3)]
        self.ranges = {row: rng.choice([-2, 3]) for row in (2, 3, 4) if rng.random() < 0.4}
        self.low, self.high = [*rng.integers(-2, 2, 4), *[0] * 6], [*rng.integers(2, 6, 4), *[math.inf] * 6]
        self.integer = [*(rng.random(4) < 0.25), *[False] * 6]
        cells = [(0, 2), (0, 3), *itertools.product((2, 3, 4), (0, 1, 2, 3, 10))]
        cells, self.form = (
            [cells[k] for k in rng.permutation(len(cells))[:3]],
            ["INDEP", "BLOCKS", "SCENARIOS"][seed % 3],
        )
        groups = {"INDEP": [[cell] for cell in cells], "BLOCKS": [cells[:2], cells[2:]], "SCENARIOS": [cells]}[
            self.form
        ]
        self.blocks = [
            [(p, {cell: rng.integers(-6, 7) / 2 for cell in group}) for p in (0.25, 0.75)] for group in groups
        ]

    def files(self):
        core = [
            "NAME",
            "ROWS",
            " N obj",
            *(f" {kind} {row}" for kind, row in zip(self.kinds, ROWS[1:], strict=True)),
            "COLUMNS",
        ]
        for k, name in enumerate(COLUMNS[:10]):
            lines = [
                f"    {name} {ROWS[row]} {value}" for row, value in enumerate(self.table[:, k]) if value or not row
            ]
            core += ["    M 'MARKER' 'INTORG'", *lines, "    M 'MARKER' 'INTEND'"] if self.integer[k] else lines
        core += ["RHS", *(f"    rhs {ROWS[row]} {self.table[row, 10]}" for row in range(1, 5)), "* caf\xe9", "RANGES"]
        core += [*(f"    R {ROWS[row]} {width}" for row, width in self.ranges.items()), "BOUNDS"]
        for name, low, high in zip(COLUMNS, self.low, self.high, strict=False):
            core += [f" LO B {name} {low}", f" UP B {name} {min(high, 1e30)}"]
        stoch = ["STOCH", f"{self.form} DISCRETE"]
        for number, block in enumerate(self.blocks):
            for k, (chance, values) in enumerate(block):
                stoch += {
                    "INDEP": [],
                    "BLOCKS": [f" BL B{number} T2 {chance}"],
                    "SCENARIOS": [f" SC S{k} 'ROOT' {chance} T2"],
                }[self.form]
                stoch += [
                    f"    {COLUMNS[c]} {ROWS[r]} {value}" + f" {chance}" * (self.form == "INDEP")
                    for (r, c), value in values.items()
                ]
        time = ["TIME", "PERIODS LP", f"    x0 {self.rng.choice(['obj', 'a'])} T1", "    y0 b T2"]
        ending, gap = self.rng.choice(["\n", "\r\n"]), self.rng.choice([" ", "\t"])
        return {
            kind: ending.join([*lines, "ENDATA"]).replace(" ", gap)
            for kind, lines in {"cor": core, "tim": time, "sto": stoch}.items()
        }

    def scenarios(self):
        for outcomes in itertools.product(*self.blocks):
            table = self.table.copy()
            for cell, value in itertools.chain(*(values.items() for _, values in outcomes)):
                table[cell] = value
            yield math.prod(chance for chance, _ in outcomes), table

    def optimum(self, x=None):
        scenarios, rows, sides = list(self.scenarios()), [], []
        cost = np.concatenate([self.table[0, :2], *(chance * table[0, 2:10] for chance, table in scenarios)])
        for (k, (_, table)), row in itertools.product(enumerate(scenarios), range(1, 5)):
            rows.append(np.concatenate([table[row, :2], np.kron(np.eye(len(scenarios))[k], table[row, 2:10])]))
            width, kind = self.ranges.get(row), self.kinds[row - 1]
            reach = math.inf if width is None else abs(width)
            sides.append(
                table[row, 10] + np.array({"L": (-reach, 0), "G": (0, reach), "E": sorted((0, width or 0))}[kind])
            )
        low, high, integer = (
            np.array(each[:2] + each[2:] * len(scenarios), dtype=float) for each in (self.low, self.high, self.integer)
        )
        if x is not None:
            low[:2] = high[:2] = x
        constraint = optimize.LinearConstraint(rows, *np.transpose(sides))
        return optimize.milp(
            cost, constraints=constraint, bounds=(low, high), integrality=integer, options={"mip_rel_gap": 0}
        ).fun


def save(folder, files):
    for kind, text in files.items():
        (folder / f"p.{kind}").write_bytes(text.encode("latin-1"))
    return folder


@pytest.mark.parametrize("seed", range(45))
def test_written_programs_come_back_unchanged(tmp_path, seed):
    case = Written(seed)
    problem = read_smps(save(tmp_path, case.files()))
    first, second = problem._program.first, problem._program.second
    assert (second.matrix.toarray() == case.table[2:, 2:10]).all() and (
        first.matrix.toarray() == case.table[1, :2]
    ).all()
    for name, written in (
        ("low", case.low),
        ("high", case.high),
        ("integer", case.integer),
        ("cost", case.table[0, :10]),
        ("rhs", case.table[1:, 10]),
    ):
        assert [*getattr(first, name), *getattr(second, name)] == list(written)
    assert problem.optimum().value == pytest.approx(case.optimum(), abs=1e-5)
    assert problem.true_value({"x0": 1, "x1": 2}) == pytest.approx(case.optimum([1, 2]), abs=1e-5)


def test_damaged_files_give_only_our_own_error(tmp_path):
    rng, refused = np.random.default_rng(0), 0
    pieces = ["", "\n", " ", "nan", "1e999", "-", "ENDATA", "RHS", " x0 ", "\0", "\nBOUNDS\n", " BL ", "0"]
    for seed in range(600):
        files, kind = Written(seed).files(), rng.choice(["cor", "tim", "sto"])
        for place in rng.integers(len(files[kind]), size=rng.integers(1, 3)):
            files[kind] = (
                files[kind][:place] + pieces[rng.integers(len(pieces))] + files[kind][place + rng.integers(9) :]
            )
        try:
            problem = read_smps(save(tmp_path, files))
        except edpcp.InputError as error:
            refused += 1
            assert ", line " in str(error)
        else:
            with contextlib.suppress(edpcp.EdpcpError):
                problem.optimum()
    assert refused > 300


@pytest.mark.parametrize(("kind", "old", "new", "message"), [
    ("tim", "ENDATA", " y3 d T3\nENDATA", "p.tim, line 5: more than two stages"),
    ("sto", "DISCRETE", "GAMMA", "p.sto, line 2: INDEP GAMMA is not supported"),
    ("sto", "0.75", "0.7", "line 3: the probabilities .* sum to 0.95"),
    ("cor", "BOUNDS", "QUADOBJ", "quadratic"), ("cor", "ROWS", "OBJSENSE MAX\nROWS", "OBJSENSE MAX"),
    ("cor", "ENDATA", "", "cut short"), ("sto", "ENDATA", " x0 obj 1 1\nENDATA", "first stage"),
])  # fmt: skip
def test_faults_and_unsupported_features_are_named(tmp_path, kind, old, new, message):
    files = Written(0).files()
    with pytest.raises(edpcp.InputError, match=message):
        read_smps(save(tmp_path, files | {kind: files[kind].replace(old, new)}))


def newsvendor(demand, **stage):
    sales = Stage(cost=[-15], matrix=[[1], [1]], rhs=[0, 0], **stage)
    return TwoStage(Stage(cost=[5], high=10), sales, technology=[[-1], [0]], random=[Random([("rhs", 1)], demand)])


@pytest.mark.parametrize("rule", ["rossi-tarim", "kleywegt", "fixed-width", "bayraksan-morton"])
def test_rules_on_a_newsvendor_from_arrays(rule):
    result = edpcp.solve(newsvendor(stats.uniform(0, 10)), rule=rule, tau="2%", seed=1, workers=1)
    order = result["x"][0]
    assert result.bound <= -100 / 3 and 0.75 * order**2 - 10 * order + 100 / 3 <= min(result.gap, 0.3)


def test_intervals_from_latin_hypercube_batches_cover():
    problem = newsvendor(stats.uniform(0, 10))
    problem.batch, problem.max_final_worlds = 11, 220
    results = [edpcp.solve(problem, worlds=5, seed=seed, workers=1) for seed in range(100)]
    assert (
        sum(each.value.low <= 0.75 * each["x"][0] ** 2 - 10 * each["x"][0] <= each.value.high for each in results) >= 90
    )


def test_infeasible_unbounded_and_too_many_scenarios():
    with pytest.raises(edpcp.InfeasibleError):
        edpcp.solve(newsvendor([1, 20], senses=["<=", ">="]), method="exact")
    with pytest.raises(edpcp.InputError, match="unbounded"):
        edpcp.solve(newsvendor([1, 2], senses=">="))
    with pytest.raises(edpcp.InputError, match="too many"):
        edpcp.solve(newsvendor(stats.uniform()), method="exact")
