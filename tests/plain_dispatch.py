"""A floor that dispatches, simulated event by event with lists and loops. It shares no code with edpcp.

It runs the random shops of `plain_shop.py` (changeovers, running work, work of no length) and of `plain_crews.py`
(people, setters, links). Times are hours from Monday 00:00, and every calendar changes on whole hours only.
"""

import itertools
import math
from dataclasses import dataclass, field

from plain_crews import Worker


@dataclass(eq=False)
class Task:
    job: str
    name: str
    ways: dict  # by machine, or under None: the mean duration, the wait after it and the row
    release: float
    due: float | None
    links: list = field(default_factory=list)  # of the earlier task, whether from its start, the lag, whether elapsed
    needs: dict = field(default_factory=dict)
    setter: str | None = None
    is_running: bool = False


@dataclass
class Done:
    machine: str | None
    holds: tuple
    setter: str | None
    begin: float
    set_up: float
    start: float
    end: float


class PlainFloor:
    """`hours` and `available` are by machine or unit, and under None the shop's. `pools` lists units in order."""

    def __init__(self, start, tasks, hours, available, setup, pools=None, units=()):
        self.start, self.tasks, self.hours, self.available, self.setup = start, tasks, hours, available, setup
        self.pools, self.units = pools, units

    def works(self, names, time):
        return all(self.hours[name](math.floor(time)) for name in names)

    def advance(self, names, time, work):
        """Return when some work begins and ends."""
        began = None if work else time
        while work:
            step = math.floor(time) + 1 - time
            if self.works(names, time):
                began, step = time if began is None else began, min(step, work)
                work -= step
            time += step
        return began, time

    def arrival(self, task, done):
        times = [task.release]
        for earlier, from_start, lag, elapsed in task.links:
            if earlier not in done:
                return math.inf
            own = done[earlier]
            event = own.start if from_start else own.end + earlier.ways[own.machine][1]
            times.append(event + lag if elapsed else self.advance([None], event, lag)[1])
        return max(times)

    def crew(self, task, free):
        """Return the first listed set of free units that meets the needs, or None."""
        places = [pool for pool, number in task.needs.items() for _ in range(number)]
        for units in itertools.combinations(free, len(places)):
            if any(
                all(u in self.pools[p] for u, p in zip(each, places, strict=True))
                for each in itertools.permutations(units)
            ):
                return units
        return None

    def offers(self, now, done, busy, last):
        """Yield each task and machine that could begin now, with the set-up, the units and the setter."""
        free = [name for name in self.hours if name and max(busy.get(name, 0), self.available[name]) <= now]
        units = [name for name in self.units if name in free and self.works([name], now)]
        for task in (each for each in self.tasks if each not in done and self.arrival(each, done) <= now):
            for machine, (mean, _, _) in task.ways.items():
                setup, holds = self.setup(machine, last.get(machine), task), self.crew(task, units)
                setter = (
                    next((name for name in units if name in self.pools[task.setter]), None) if task.setter else None
                )
                is_instant = not (mean or any(self.setup(machine, each, task) for each in [None, *self.tasks]))
                is_open = is_instant or self.works([machine] if machine or not task.needs else [], now)
                is_staffed = holds is not None and (setter or not (setup and task.setter))
                if (not machine or machine in free) and is_open and is_staffed:
                    yield task, machine, setup, holds, setter if setup else None

    def run(self, rank, work):
        """Return what each task does. The least `rank(task, machine, set-up, now, arrival)` goes first."""
        now, done, busy, last = self.start, {}, {}, {}

        def begin(task, machine, setup, holds, setter):
            names = [*holds, *([machine] if machine or not holds else [])]
            set_up = self.advance([*names, *([setter] if setter else [])], now, setup)[1]
            done[task] = Done(machine, holds, setter, now, set_up, *self.advance(names, set_up, work(task, machine)))
            busy.update({setter: set_up} | dict.fromkeys(names, done[task].end))
            last.update({machine: task} if machine else {})

        def key(offer):
            task, machine, setup = offer[:3]
            mean, _, row = task.ways[machine]
            return *rank(task, machine, setup, now, self.arrival(task, done)), setup + mean, row

        for task in (each for each in self.tasks if each.is_running):
            begin(task, *task.ways, 0, (), None)
        while len(done) < len(self.tasks):
            if offers := list(self.offers(now, done, busy, last)):
                begin(*min(offers, key=key))
            else:
                events = [*busy.values(), *(self.arrival(each, done) for each in self.tasks), math.floor(now) + 1]
                now = min(each for each in events if each > now)
        return done


def floor_of_machines(plain):
    """Return the floor of a `PlainShop`."""
    tasks = {}
    for each in plain.operations:
        ways = {name: (mode["duration"], mode["wait"], mode["row"]) for name, mode in each.modes.items()}
        job = plain.jobs[each.job]
        tasks[id(each)] = Task(each.job, each.name, ways, job.release, job.due, is_running=each.started is not None)
        tasks[id(each)].links = [(tasks[id(other)], False, 0, True) for other in plain.waited_for(each)]
    original = dict(zip(tasks.values(), plain.operations, strict=True))
    hours = {name: lambda hour, own=machine: own.is_open(hour + 0.5) for name, machine in plain.machines.items()}
    available = {name: machine.available or 0 for name, machine in plain.machines.items()}

    def setup(machine, previous, task):
        return plain.setup(machine, original.get(previous), original[task])

    return PlainFloor(plain.start, list(tasks.values()), hours, available, setup)


def floor_of_crews(plain):
    """Return the floor of a `PlainCrews`."""
    tasks, rows = {}, itertools.count()
    for step in plain.steps:
        ways = {machine: (mean, step.wait, next(rows)) for machine, mean in step.durations.items()}
        links = [(tasks[earlier], *rest) for earlier, *rest in step.links]
        tasks[step] = Task(
            step.job, step.name, ways, plain.release[step.job], plain.due[step.job], links, step.needs, step.setter
        )
    setups = {task: step.setup for step, task in tasks.items()}
    hours = {name: worker.works for name, worker in (plain.workers | {None: Worker(plain.shift)}).items()}

    def setup(_, previous, task):
        return (
            0
            if previous and plain.types[task.job] and plain.types[previous.job] == plain.types[task.job]
            else setups[task]
        )

    available, units = {name: each.available for name, each in plain.workers.items()}, list(plain.workers)[2:]
    return PlainFloor(0, list(tasks.values()), hours, available, setup, plain.pools, units)
