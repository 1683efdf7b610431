"""The simulator of the dispatch policy, against a plain one; and what its choices may depend on."""

import itertools
import math
import random

import numpy as np
import pandas as pd
import pytest
from plain_crews import PlainCrews, stamp
from plain_dispatch import floor_of_crews, floor_of_machines
from plain_shop import PlainShop

import edpcp
from edpcp.sampling import Worlds
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.plans.reading import read_plan

RULES = {
    "edd": lambda task, machine, setup, now, arrival: (task.due is None, task.due or 0),
    "spt": lambda task, machine, setup, now, arrival: (task.due is None, task.ways[machine][0]),
    "fifo": lambda task, machine, setup, now, arrival: (task.due is None, arrival),
}


def with_machines(seed, **sizes):
    plain = PlainShop(seed, **{"jobs": 6} | sizes)
    return floor_of_machines(plain), plain.load(policy="dispatch", objective="tardiness", cv=0)


def with_people(seed, **sizes):
    plain = next(
        filter(PlainCrews.is_possible, (PlainCrews(1000 * seed + k, **{"jobs": 7} | sizes) for k in itertools.count()))
    )
    return floor_of_crews(plain), edpcp.load(plain.shop, policy="dispatch", objective="tardiness", cv=0)


def random_priorities(floor, problem, rng):
    """Return a plan as edpcp reads it from a table, and as the plain floor's rank. It has many ties."""
    per_wait, own, rows = rng.choice([0, 0, 0.5]), {}, []
    for task in floor.tasks:
        urgent, last = (rng.choice([None, floor.start + rng.randint(0, most)]) for most in (30, 80))
        for machine in task.ways:
            points, rate = own[task, machine] = rng.randint(-4, 4), rng.choice([0, 1, 2.5])
            urgent_from, last_from = (None if each is None else stamp(each) for each in (urgent, last))
            rows.append((task.job, task.name, machine, points, urgent_from, rate, last_from))
        own[task] = urgent or 0, math.inf if last is None else last

    def rank(task, machine, setup, now, arrival):
        (points, rate), (urgent, last) = own[task, machine], own[task]
        return now >= last, max(urgent - now, 0) * (now < last) + rate * setup - points - per_wait * (now - arrival)

    table = pd.DataFrame(
        rows, columns=["job", "operation", "machine", "points", "urgent_from", "per_setup", "last_from"]
    )
    return read_plan(table.assign(per_wait=per_wait), problem, TableOptions(), []), rank


def assert_agrees(floor, problem, plan, rank, extras):
    """`extras` is what each operation takes beyond its mean, in each world. The first has none."""
    shop, means = problem.shop, np.where(problem.shop.operations.running[:, None], 1.0, problem.shop.durations.mean)
    origin = (shop.clock.moment(shop.start) - stamp(0)).total_seconds() / 3600
    course = problem._course(plan, Worlds({"duration": means + extras[:, :, None]}))
    for world, extra in enumerate(dict(zip(floor.tasks, each.tolist(), strict=True)) for each in extras):
        done = floor.run(rank, lambda task, at, extra=extra: (1 if task.is_running else task.ways[at][0]) + extra[task])
        machines = problem._simulator.machine[course.modes[:, world]]
        found = zip(
            map(shop.machine_name, machines),
            course.start[:, world] + origin,
            course.end[:, world] + origin,
            strict=True,
        )
        assert list(found) == [(done[each].machine, done[each].start, done[each].end) for each in floor.tasks]
    return done


@pytest.mark.parametrize("make", [with_machines, with_people])
@pytest.mark.parametrize("part", range(2))
def test_the_kernel_agrees_with_a_plain_simulation(make, part):
    for seed in range(75 * part, 75 * (part + 1)):
        (floor, problem), rng = make(seed), random.Random(seed)
        extras = np.random.default_rng(seed).integers(12, size=(2, len(floor.tasks))) / 2
        assert_agrees(floor, problem, *random_priorities(floor, problem, rng), extras)
        name, rank = rng.choice(list(RULES.items()))
        done = assert_agrees(floor, problem, plan := problem.dispatched(name), rank, 0 * extras[:1])
        if problem.shop.crews:
            names, rows = problem.shop.crews.units, problem.on_means(plan)["units"].tolist()
            found = [
                (names[row[0]] if row[0] >= 0 else None, tuple(names[k] for k in row[1:] if k >= 0)) for row in rows
            ]
            assert found == [(done[each].setter, done[each].holds) for each in floor.tasks]


@pytest.mark.parametrize("seed", range(3))
def test_long_queues_are_searched_as_rightly_as_short_ones(seed):
    """Only a queue of more than twelve is cut short by its heap."""
    (floor, problem), rng = with_machines(2 * seed, jobs=70, steps=1, stations=2, links=0), random.Random(seed)
    extras = np.random.default_rng(seed).integers(4, size=(1, len(floor.tasks)))
    assert_agrees(floor, problem, *random_priorities(floor, problem, rng), extras)
    assert_agrees(floor, problem, problem.dispatched("edd"), RULES["edd"], extras)


def test_the_first_listed_units_are_taken_that_can_meet_overlapping_demands():
    """There are more units than one word of bits holds. Ana is the first welder, but the only one who can paint."""
    shop = edpcp.Shop(layout="project", cv=0)
    shop.add_resource("Ana", skills=["welding", "painting"])
    shop.add_resource("Helper", count=70, skills=["lifting"])
    shop.add_resource("Ben", skills=["welding", "lifting"])
    shop.add_resource("Cy", skills=["painting"], available=5)
    shop.add_job("A").add_operation(3, needs={"welding": 1, "painting": 1, "lifting": 65})
    shop.add_job("B").add_operation(4, needs={"lifting": 6})
    plan = edpcp.evaluate(shop, "spt", policy="dispatch", time_limit=0.1).plan.set_index("job")
    assert plan["start"].to_dict() == {"A": 0, "B": 3}
    assert plan["holds"]["A"] == ["Ana", *(f"Helper {k}" for k in range(1, 66)), "Ben"]


@pytest.mark.parametrize("make", [with_machines, with_people])
def test_no_choice_depends_on_a_duration_that_has_not_ended(make):
    changed = 0
    for seed in range(30):
        (floor, problem), rng = make(seed, jobs=12), np.random.default_rng(seed)
        plan = problem.dispatched("atcs") if seed % 3 else random_priorities(floor, problem, random.Random(seed))[0]
        work = problem.shop.durations.mean * rng.lognormal(0, 0.5, problem.shop.cost.shape)
        before = problem._course(plan, Worlds({"duration": work[None]}))
        now = np.median(before.end)
        # Work that has not begun may take any time, on any machine. Work that is under way may only take longer.
        has_ended, has_begun = before.end[:, :1] <= now, before.start[:, :1] <= now
        factors = np.where(has_begun, 1, 0) + rng.lognormal(0, 1, (8, *work.shape))
        is_taken = np.arange(work.size).reshape(work.shape) == problem._simulator.padded_modes[before.modes]
        after = problem._course(plan, Worlds({"duration": np.where(has_ended & is_taken, work, work * factors)}))
        assert ((after.start <= now) == has_begun).all()
        for name in ("modes", "previous", "start"):
            assert (getattr(after, name) == getattr(before, name))[has_begun[:, 0]].all()
        changed += (after.previous != before.previous).any() or (after.modes != before.modes).any()
    assert changed >= 10  # Later choices do react.
