"""Random shops with every feature, and a simulator for them that takes one world and one operation at a time.

Times are hours from the start of Monday 1 March 2027. Nothing here calls edpcp's own timing.
"""

import itertools
import math
import random
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

import edpcp

MONDAY, EPSILON = datetime(2027, 3, 1), 1e-7
SHIFTS = {
    None: None,
    "Mon-Fri 08:00-16:00": [(24 * day + 8, 24 * day + 16) for day in range(5)],
    "Mon-Thu 06:00-10:00,11:00-15:00; Sat 22:00-06:00": [
        *((24 * day + a, 24 * day + b) for day in range(4) for a, b in ((6, 10), (11, 15))),
        (142, 150),
    ],
    "22:00-06:00": [(24 * day + 22, 24 * day + 30) for day in range(7)],
}


def stamp(hours):
    return None if hours is None else f"{MONDAY + timedelta(hours=hours):%Y-%m-%d %H:%M}"


@dataclass
class Machine:
    station: str
    shifts: list | None
    closed: list
    available: float | None

    def is_open(self, time):
        in_shift = self.shifts is None or any((time - a) % 168 < b - a for a, b in self.shifts)
        return in_shift and not any(a <= time < b for a, b in self.closed)

    def advance(self, time, work):
        """Every calendar here changes on whole hours only."""
        while work > EPSILON:
            hour = math.floor(time + EPSILON)
            step = min(work, hour + 1 - time) if self.is_open(hour + 0.5) else hour + 1 - time
            time, work = time + step, work - step * self.is_open(hour + 0.5)
        return time

    def resumes(self, time):
        while not self.is_open(math.floor(time + EPSILON) + 0.5):
            time = math.floor(time + EPSILON) + 1
        return time


@dataclass
class Operation:
    job: str
    name: str
    modes: dict  # by machine: duration, setup, wait, cost and row
    started: float | None = None


@dataclass
class Job:
    type: str | None
    release: float
    due: float | None
    weight: int
    after: list
    operations: list = field(default_factory=list)


class PlainShop:
    def __init__(self, seed, jobs=4, steps=3, stations=3, links=0.15):
        self.rng = rng = random.Random(seed)
        self.links = links
        self.start, self.shifts = rng.choice([0, 9, 13, 110]), rng.choice(list(SHIFTS))
        self.own_hours, self.waits = rng.random() < 0.4, rng.random() < 0.5
        self.closed = [(48, 72)] * (rng.random() < 0.3)
        self.machines, self.jobs, self.rows, self.resources, self.busy = {}, {}, [], [], set()
        for station in "ABC"[:stations]:
            self._add_station(station)
        for number in range(jobs):
            self._add_job(f"J{number}", rng.randint(1, steps), "ABC"[:stations])
        self.operations = [each for job in self.jobs.values() for each in job.operations]
        named = {row["machine"] for row in self.rows}
        self.resources = [row for row in self.resources if row["machine"] in named]
        keys = sorted({job.type for job in self.jobs.values() if job.type}) or list(self.jobs)
        pairs = itertools.product([None, *sorted(named)], keys, keys)
        self.changeovers = {each: rng.choice([0, 0.5, 3]) for each in pairs if rng.random() < 0.25 * (seed % 2)}

    def _add_station(self, station):
        rng, count = self.rng, 1 + (self.rng.random() < 0.2)
        shifts = rng.choice(list(SHIFTS)) if self.own_hours else None
        down = [(self.start + 3, self.start + 7)] * (self.own_hours and rng.random() < 0.4)
        available = self.start + rng.randint(-2, 6) if rng.random() < 0.3 else None
        closed = ",".join(f"{stamp(a)}..{stamp(b)}" for a, b in down)
        self.resources.append(
            {"machine": station, "count": count, "shifts": shifts, "closed": closed, "available": stamp(available)}
        )
        for name in [station] if count == 1 else [f"{station} 1", f"{station} 2"]:
            self.machines[name] = Machine(station, SHIFTS[shifts or self.shifts], self.closed + down, available)

    def _add_job(self, name, steps, stations):
        rng, release = self.rng, self.start + self.rng.randint(-3, 8)
        due = release + rng.choice([4, 7, 10, 24, 30, 50]) if not self.jobs or rng.random() < 0.8 else None
        after = [other for other in self.jobs if rng.random() < self.links]
        job = self.jobs[name] = Job(
            rng.choice(["x", "y", None]), max(release, self.start), due, rng.randint(1, 3), after
        )
        facts = {
            "type": job.type,
            "release": stamp(release),
            "due": stamp(due),
            "weight": job.weight,
            "after": ";".join(after),
        }
        if rng.random() < 0.2:
            self.rows.append({"job": name, "operation": 5, "machine": stations[0], "status": "Done"})
        for step in range(1, steps + 1):
            operation = Operation(name, str(10 * step), {})
            for station in rng.sample(stations, rng.randint(1, 2)):
                wait = rng.choice([0, 0, 1.5, 20]) * self.waits
                mode = {
                    "duration": rng.choice([0, 1, 2, 2.5, 4, 8]),
                    "setup": rng.choice([0, 0, 0.5, 2]),
                    "wait": wait,
                    "cost": rng.randint(1, 4),
                }
                row = {"job": name, "operation": 10 * step, "machine": station, **mode, **facts}
                self.rows.append(row)
                facts = facts if rng.random() < 0.5 else {}
                copies = [key for key, machine in self.machines.items() if machine.station == station]
                if step == 1 and operation.started is None and station not in self.busy and rng.random() < 0.15:
                    self.busy.add(station)
                    operation.started, operation.modes, copies = self.start - rng.choice([0, 1, 3]), {}, copies[:1]
                    row["started"] = stamp(operation.started)
                elif operation.started is not None:
                    continue
                operation.modes |= dict.fromkeys(copies, mode | {"row": len(self.rows)})
            job.operations.append(operation)

    def tables(self):
        """Return the source and the options."""
        options = {
            "resources": pd.DataFrame(self.resources),
            "shifts": self.shifts,
            "start": stamp(self.start),
            "unit": "hours",
        }
        if self.changeovers:
            rows = [(*key, time) for key, time in self.changeovers.items()]
            options["changeovers"] = pd.DataFrame(rows, columns=["machine", "from", "to", "time"])
        return pd.DataFrame(self.rows), options | {
            "closed": "2027-03-03" if self.closed else None,
            "policy": "right-shift",
        }

    def load(self, **more):
        source, options = self.tables()
        return edpcp.load(source, **options | more)

    def setup(self, machine, previous, operation):
        own = operation.modes[machine]["setup"]
        if previous is None:
            return own
        types = [self.jobs[each.job].type for each in (previous, operation)]
        keys = types if any(job.type for job in self.jobs.values()) else [previous.job, operation.job]
        station = self.machines[machine].station
        changeover = self.changeovers.get((station, *keys), self.changeovers.get((None, *keys)))
        if changeover or (changeover == 0 and keys[0] != keys[1]):
            return changeover
        if not types[0] or types[0] != types[1]:
            return own
        return 0 if previous.name == operation.name or not self.visits_twice(types[0], station) else own

    def visits_twice(self, job_type, station):
        rows = [row for row in self.rows if row["machine"] == station and self.jobs[row["job"]].type == job_type]
        return len({row["job"] for row in rows}) < len(rows)

    def waited_for(self, operation):
        job = self.jobs[operation.job]
        if operation.started is not None:
            return []
        position = [each.name for each in job.operations].index(operation.name)
        return job.operations[max(position - 1, 0) : position] + [
            self.jobs[other].operations[-1] for other in job.after
        ]

    def ready(self, operation, machine, previous, ends, done, releases):
        """Return when the job is there, and when the machine is too."""
        if operation.started is not None:
            return -math.inf, self.start
        own = self.machines[machine]
        free = max(ends[id(previous)] if previous else self.start, own.available or 0)
        arrival = max([releases[operation.job], *(done[id(each)] for each in self.waited_for(operation))])
        return arrival, max(arrival, own.advance(free, self.setup(machine, previous, operation)))

    def completions(self, orders, work, releases=None):
        """Return when each job is complete, or None for a deadlock. `work(operation, machine)` gives a time."""
        releases = releases or {name: job.release for name, job in self.jobs.items()}
        ends, done = {}, {}
        while len(ends) < len(self.operations):
            before = len(ends)
            for machine, order in orders.items():
                for previous, operation in zip([None, *order], order, strict=False):
                    if id(operation) in ends:
                        continue
                    if any(id(each) not in done for each in self.waited_for(operation)):
                        break
                    ready = self.ready(operation, machine, previous, ends, done, releases)[1]
                    ends[id(operation)] = self.machines[machine].advance(ready, work(operation, machine))
                    done[id(operation)] = ends[id(operation)] + operation.modes[machine]["wait"]
            if len(ends) == before:
                return None
        return {name: done[id(job.operations[-1])] for name, job in self.jobs.items()}

    def outcome(self, objective, complete, dues=None):
        dues = dues or {name: job.due for name, job in self.jobs.items()}
        late = {name: max(0, complete[name] - dues[name]) for name, job in self.jobs.items() if job.due is not None}
        return {
            "makespan": max(complete.values()) - self.start,
            "tardiness": sum(self.jobs[name].weight * each for name, each in late.items()),
            "on-time": sum(self.jobs[name].weight * (each < EPSILON) for name, each in late.items()),
            "all-on-time": float(max(late.values()) < EPSILON),
        }[objective]

    def certain_work(self, operation, machine):
        began = self.start if operation.started is None else operation.started
        worked = sum(self.machines[machine].is_open(hour + 0.5) for hour in range(began, self.start))
        return max(0, operation.modes[machine]["duration"] - worked)

    def random_orders(self):
        orders, left = {}, list(self.operations)
        while left:
            free = [each for each in left if not any(other is rest for other in self.waited_for(each) for rest in left)]
            operation = self.rng.choice([each for each in free if each.started is not None] or free)
            orders.setdefault(self.rng.choice(list(operation.modes)), []).append(operation)
            left = [each for each in left if each is not operation]
        return orders

    def all_orders(self, budget=math.inf):
        for machines in itertools.product(*(each.modes for each in self.operations)):
            pairs = list(zip(self.operations, machines, strict=True))
            if sum(operation.modes[machine]["cost"] for operation, machine in pairs) <= budget:
                groups = {name: [operation for operation, machine in pairs if machine == name] for name in machines}
                for orders in itertools.product(*map(itertools.permutations, groups.values())):
                    if all(each.started is None for order in orders for each in order[1:]):
                        yield dict(zip(groups, orders, strict=True))

    def dispatched(self, rule):
        orders, ends, done = {}, {}, {}
        releases = {name: job.release for name, job in self.jobs.items()}
        while len(ends) < len(self.operations):
            offers = []
            for operation in self.operations:
                if id(operation) not in ends and all(id(each) in done for each in self.waited_for(operation)):
                    for number, (machine, mode) in enumerate(operation.modes.items()):
                        previous, due = orders.get(machine, [None])[-1], self.jobs[operation.job].due
                        arrival, ready = self.ready(operation, machine, previous, ends, done, releases)
                        first = {"edd": math.inf if due is None else due, "spt": 0, "fifo": arrival}[rule]
                        rank = (
                            operation.started is None,
                            first,
                            self.certain_work(operation, machine),
                            mode["row"],
                            number,
                        )
                        offers.append(
                            (round(self.machines[machine].resumes(ready), 6), rank, operation, machine, ready)
                        )
            _, _, operation, machine, ready = min(offers, key=lambda each: each[:2])
            orders.setdefault(machine, []).append(operation)
            ends[id(operation)] = self.machines[machine].advance(ready, self.certain_work(operation, machine))
            done[id(operation)] = ends[id(operation)] + operation.modes[machine]["wait"]
        return orders

    def decision(self, problem, orders):
        places = {id(each): (machine, k) for machine, order in orders.items() for k, each in enumerate(order)}
        machines, positions = zip(*(places[id(each)] for each in self.operations), strict=True)
        return {
            "machine": np.array([problem.shop.machines.index(each) for each in machines]),
            "position": np.array(positions),
        }

    def orders(self, problem, decision):
        orders = {}
        for k in np.argsort(decision["position"], kind="stable"):
            orders.setdefault(problem.shop.machines[decision["machine"][k]], []).append(self.operations[k])
        return orders

    def outcomes(self, problem, objective, orders, worlds):
        """Return the outcome in each of edpcp's worlds, or None for a deadlock."""
        shop, found = problem.shop, []
        offset = (shop.clock.origin - MONDAY) / timedelta(hours=1)
        index = {id(each): k for k, each in enumerate(self.operations)}
        for w in range(len(worlds)):

            def work(operation, machine, w=w):
                k = index[id(operation)]
                return worlds["duration"][w, k][
                    shop.eligible[k] & (shop.operations.machine[k] == shop.machines.index(machine))
                ].item()

            releases, dues = (
                dict(zip(self.jobs, worlds[name][w] + offset, strict=True)) if name in worlds.values else None
                for name in ("release", "due")
            )
            if (complete := self.completions(orders, work, releases)) is None:
                return None
            found.append(self.outcome(objective, complete, dues))
        return np.array(found)
