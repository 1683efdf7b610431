"""Random small shops with people, tools and lags, and a simulation of them that goes hour by hour.

It shares no code with edpcp. All times are whole hours from Monday 00:00.
"""

import itertools
import random
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import pandas as pd

import edpcp

MONDAY = datetime(2027, 3, 1)
SHIFTS = [(6, 14, 5), (8, 17, 5), (12, 22, 6), (14, 22, 5), (0, 24, 7)]  # opens, closes, days of the week


def stamp(hour):
    return MONDAY + timedelta(hours=hour)


def shifts_text(shift):
    return shift and f"Mon-{['Fri', 'Sat', 'Sun'][shift[2] - 5]} {shift[0]:02d}:00-{shift[1]:02d}:00"


@dataclass
class Worker:
    """A machine, or one unit of a person or a tool."""

    shift: tuple | None
    closed: range = range(0)
    available: int = 0

    def works(self, hour):
        opens, closes, days = self.shift or SHIFTS[-1]
        return opens <= hour % 24 < closes and hour // 24 % 7 < days and hour not in self.closed


@dataclass(eq=False)
class Step:
    job: str
    name: str
    durations: dict  # by machine, or under None
    setup: int
    wait: int
    needs: dict
    setter: str | None
    links: list = field(default_factory=list)  # of the earlier step, whether from its start, the lag, whether elapsed


class PlainCrews:
    """A random shop. A plan is a list of (step, machine, held units, setter)."""

    def __init__(self, seed, jobs=4, steps=3, shifts=True):
        rng = self.rng = random.Random(seed)
        self.shift = rng.choice([None, SHIFTS[1]]) if shifts else None
        self.on_arrival, self.workers, self.pools = rng.random() < 0.25, {}, {}
        setup = "on-arrival" if self.on_arrival else None
        hours = {"start": MONDAY, "unit": "hours", "shifts": shifts_text(self.shift)}
        self.shop, has_own_hours = edpcp.Shop(**hours, setup=setup, layout="project"), shifts and rng.random() < 0.7
        for name in ("Saw", "Mill"):
            self.shop.add_machine(name, **self._worker([name], has_own_hours))
        for name, count in (("Ana", 1), ("Ben", 1), ("Fitter", rng.randint(2, 3) if jobs > 3 else 2)):
            units = self.pools[name] = [name] if count == 1 else [f"{name} {k + 1}" for k in range(count)]
            skills = ["welding"] * (name == "Ana" or rng.random() < 0.5)
            self.pools["welding"] = self.pools.get("welding", []) + units * len(skills)
            self.shop.add_resource(name, count=count, skills=skills, **self._worker(units, has_own_hours))
        self.routes, self.release, self.due, self.types = {}, {}, {}, {}
        for number in range(rng.randint(2, jobs)):
            self._add_job(f"J{number}", rng.randint(1, steps))
        self.steps = list(itertools.chain(*self.routes.values()))

    def _worker(self, units, has_own_hours):
        rng = self.rng
        shift = rng.choice([None, *SHIFTS]) if has_own_hours else None
        closed = range(first := rng.randint(5, 40), first + rng.randint(1, 30) * (has_own_hours and rng.random() < 0.3))
        available = rng.choice([0, 0, rng.randint(1, 30)])
        self.workers |= dict.fromkeys(units, Worker(shift or self.shift, closed, available))
        span = f"{stamp(closed.start):%Y-%m-%d %H:%M}..{stamp(closed.stop):%Y-%m-%d %H:%M}" if closed else None
        return {"shifts": shifts_text(shift), "closed": span, "available": stamp(available)}

    def _add_job(self, name, count):
        rng, route = self.rng, []
        for number in range(1, count + 1):
            machines = rng.choice([[None], ["Saw"], ["Mill"], ["Saw", "Mill"]])
            needs = {
                each: rng.randint(1, 2) if each == "Fitter" else 1
                for each in rng.sample(list(self.pools), rng.choice([0, 1, 1, 2]))
            }
            setter, setup = rng.choice([None, None, *self.pools]), rng.choice([0, 1, 3])
            durations = {machine: rng.randint(1, 9) for machine in machines}
            route.append(Step(name, str(number), durations, setup, rng.choice([0, 0, 4]), needs, setter))
            route[-1].links += [(route[-2], False, 0, True)] if number > 1 else []
        after = []
        for other in (each for each in self.routes if rng.random() < 0.35):
            from_start, lag, elapsed = rng.random() < 0.5, rng.choice([0, 2, 11]), rng.random() < 0.3
            route[0].links.append((self.routes[other][0 if from_start else -1], from_start, lag, elapsed))
            after.append(f"{other}{'SS' if from_start else 'FS'}+{lag} {'e' * elapsed}hours")
        self.routes[name], self.release[name], self.types[name] = (
            route,
            rng.choice([0, 3, 20]),
            rng.choice(["", "a", "a"]) if count == 1 else "",
        )
        self.due[name] = (self.release[name] + rng.randint(5, 40)) | 1  # Midnight would stand for a whole day.
        dates = {"release": stamp(self.release[name]), "due": stamp(self.due[name])}
        job = self.shop.add_job(name, **dates, type=self.types[name], after=after)
        for step in route:
            duration = step.durations.get(None) or step.durations
            job.add_operation(duration, setup=step.setup, wait=step.wait, needs=step.needs, setter=step.setter)

    def ways(self, step):
        """Return each machine, set of held units and setter that can do a step, and work together at some hour."""
        crews = itertools.product(*(itertools.combinations(self.pools[pool], n) for pool, n in step.needs.items()))
        held = {tuple(sorted(sum(each, ()))) for each in crews}
        setters = self.pools[step.setter] if step.setter and step.setup else [None]
        return [
            (machine, units, setter)
            for machine, units, setter in itertools.product(step.durations, sorted(held), setters)
            if len(set(units)) == len(units)
            and any(self._all_work([machine, *units, setter], hour, bool(units)) for hour in range(168, 192))
        ]

    def is_possible(self):
        return all({way[0] for way in self.ways(step)} == set(step.durations) for step in self.steps)

    def _all_work(self, names, hour, has_hours):
        """Work that has no machine and holds nothing keeps the shop's hours."""
        workers = [self.workers[name] for name in names if name]
        return all(each.works(hour) for each in workers + [Worker(self.shift)] * (not (names[0] or has_hours)))

    def random_plan(self):
        plan = []
        while len(plan) < len(self.steps):
            step = self.rng.choice(self._next_steps([each[0] for each in plan]))
            plan.append((step, *self.rng.choice(self.ways(step))))
        return plan

    def _next_steps(self, listed):
        return [each for each in self.steps if each not in listed and all(link[0] in listed for link in each.links)]

    def all_plans(self):
        orders = [[]]
        for _ in self.steps:
            orders = [[*order, step] for order in orders for step in self._next_steps(order)]
        ways = {step: self.ways(step) for step in self.steps}
        for order in orders:
            for chosen in itertools.product(*(ways[step] for step in order)):
                yield [(step, *way) for step, way in zip(order, chosen, strict=True)]

    def table(self, plan):
        rows = [
            (step.job, step.name, machine, place, place, "; ".join(units), setter)
            for place, (step, machine, units, setter) in enumerate(plan)
        ]
        return pd.DataFrame(rows, columns=["job", "operation", "machine", "position", "sequence", "holds", "setter"])

    def plan_of(self, rows):
        """Return the plan in the rows of a result."""
        rows = sorted(rows, key=lambda row: row["sequence"])
        return [
            (self.routes[r["job"]][int(r["operation"]) - 1], r["machine"], tuple(r["holds"]), r["setter"]) for r in rows
        ]

    def simulate(self, plan, extra=None):
        """Return each step's first start and its end. `extra` is what each takes beyond its usual duration."""
        queues, left, last_type = {name: [] for name in self.workers}, {}, {}
        for step, machine, units, setter in plan:
            skips = machine and self.types[step.job] and last_type.get(machine) == self.types[step.job]
            left[step] = [0 if skips else step.setup, step.durations[machine] + (extra or {}).get(step, 0)]
            last_type[machine] = self.types[step.job]
            for name in {machine, *units, None if skips else setter} - {None}:
                queues[name].append(step)
        start, end, lags, hour = {}, {}, {}, 0
        while len(end) < len(plan):
            busy = set()
            for step, machine, units, setter in plan:
                if step in end:
                    continue
                has_come = hour >= self.release[step.job] and all(
                    self._is_over(each, start, end, lags, hour) for each in step.links
                )
                sets_up = left[step][0] > 0
                names = [machine, *units, setter if sets_up else None]
                is_its_turn = all(
                    queues[n][0] is step and n not in busy and hour >= self.workers[n].available for n in names if n
                )
                may_go_ahead = sets_up and not (units or (step.setter and step.setup) or self.on_arrival)
                if not (is_its_turn and (has_come or may_go_ahead) and self._all_work(names, hour, bool(units))):
                    continue
                busy |= set(names)
                left[step][0 if sets_up else 1] -= 1
                if not sets_up:
                    start.setdefault(step, hour)
                if left[step] == [0, 0]:
                    end[step] = hour + 1
                done_with = (
                    set(names) if step in end else {setter} - set(units) if sets_up and not left[step][0] else set()
                )
                for name in done_with - {None}:
                    queues[name].pop(0)
            hour += 1
        return start, end

    def _is_over(self, link, start, end, known, hour):
        earlier, from_start, lag, elapsed = link
        if earlier not in (start if from_start else end):
            return False
        if link not in known:
            known[link] = start[earlier] if from_start else end[earlier] + earlier.wait
            while lag:
                lag -= elapsed or Worker(self.shift).works(known[link])
                known[link] += 1
        return hour >= known[link]
