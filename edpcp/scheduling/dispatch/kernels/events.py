"""The course of one world: work arrives, is chosen, is set up and ends, in the order of time."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.dispatch.kernels.compiling import kernel, lowest_bit
from edpcp.scheduling.dispatch.kernels.heaps import entry_at, push, remove
from edpcp.scheduling.dispatch.kernels.queues import activate, choose, dequeue, enqueue, in_ticks
from edpcp.scheduling.dispatch.kernels.records import FREE, WORD, Floor, Rules, Run, Runs
from edpcp.scheduling.dispatch.kernels.units import first_setter, has, review_hours, take_units
from edpcp.scheduling.timing.kernels.compiling import inner, shared, signed, unsigned
from edpcp.scheduling.timing.kernels.hours import advance_jointly, with_calendar
from edpcp.scheduling.timing.kernels.records import ALWAYS_OPEN, NOTHING, Hours, ShopNetwork

ARRIVES, IS_SET_UP, ENDS = range(3)  # the kinds of event
_OPERATION_BITS = 32  # An event's tag is its kind, and in these low bits its operation.


@inner
def _expect(floor: Floor, time: float, kind: int, operation: int) -> None:
    push(floor.entries, floor.heaps[-1], time, signed(kind << _OPERATION_BITS | operation))


@shared
def _advanced(hours: Hours, floor: Floor, calendars: int, time: float, work: float) -> tuple[float, float]:
    """Return when some work begins and ends, in the joint hours of the first so many of `floor.calendars`."""
    clock, amount, began, left = floor.spare[0], floor.spare[1], floor.spare[2], floor.spare[3]
    clock[0], amount[0] = time, work
    advance_jointly(hours, floor.calendars, calendars, clock, amount, began, left)
    return began[0], clock[0]


@inner
def _pass_on(net: ShopNetwork, hours: Hours, floor: Floor, run: Run, operation: int, from_start: bool) -> None:
    """Tell the operations that wait for this one's start, or else those that wait for its end."""
    task = run.tasks[operation]
    event = task.start if from_start else task.end + net.modes[task.mode].wait
    for k in range(net.operations[operation].later, net.operations[operation].stop):
        link, follower = net.links[k], run.tasks[net.neighbours[k]]
        if link.from_start != from_start:
            continue
        arrival, floor.calendars[0] = event + link.lag, link.calendar
        if link.calendar != ALWAYS_OPEN:
            arrival = _advanced(hours, floor, signed(1), event, link.lag)[1]
        follower.arrival, follower.blockers = max(follower.arrival, arrival), follower.blockers - 1
        if follower.blockers > 0 or follower.mode != NOTHING:
            continue
        if from_start or follower.arrival > floor.state[0].now + hours.tolerance:
            _expect(floor, follower.arrival, signed(ARRIVES), net.neighbours[k])
        else:
            enqueue(net, floor, run.points, follower, net.neighbours[k])


@shared
def _time_in_hours(hours: Hours, floor: Floor, task: np.record, calendar: int, held: np.ndarray, work: float) -> None:
    """Time a set-up in the hours of the machine, the units and the setter, and the work in those of the first two."""
    for_work = with_calendar(floor.calendars, signed(0), calendar)
    for word in range(len(held)):
        units = held[word]
        while units:
            own = floor.units[word * WORD + lowest_bit(units)].calendar
            for_work, units = with_calendar(floor.calendars, for_work, signed(own)), units & (units - 1)
    setters = ALWAYS_OPEN if task.setter == NOTHING else floor.units[task.setter].calendar
    for_setup = with_calendar(floor.calendars, for_work, signed(setters))
    task.set_up = _advanced(hours, floor, for_setup, task.begin, task.setup)[1]
    task.start, task.end = _advanced(hours, floor, for_work, task.set_up, work)


@inner
def _begin(net: ShopNetwork, hours: Hours, floor: Floor, run: Run, mode: int, setup: float, is_running: bool) -> None:
    """Give a mode its machine and its units, and expect its end."""
    operation, queue, state = net.modes[mode].operation, floor.queues[floor.offers[mode].queue], floor.state[0]
    task, station, held = run.tasks[operation], floor.stations[queue.station], floor.held[operation]
    task.mode, task.previous, task.setup, task.begin = mode, station.last, setup, state.now
    task.setter = first_setter(floor, queue) if setup > 0 and queue.setters != NOTHING else NOTHING
    take_units(floor, queue, held, is_running)
    task.set_up = task.start = state.now + setup
    task.end = task.start + run.work[mode]
    if task.end > state.next_change or queue.is_instant or is_running:  # Otherwise all stay at work until it ends.
        _time_in_hours(hours, floor, task, signed(station.calendar), held, run.work[mode])
    if is_running or not run.alone:
        station.is_busy, station.last = not station.is_a_stand_in, NOTHING if station.is_a_stand_in else operation
        for word in range(len(held)):
            floor.bits[FREE, word] &= ~held[word]
        if task.setter != NOTHING and not has(held, task.setter):
            floor.bits[FREE, task.setter // WORD] &= ~(1 << task.setter % WORD)
            _expect(floor, task.set_up, signed(IS_SET_UP), operation)
    _expect(floor, task.end, signed(ENDS), operation)
    if floor.has_start_links:
        _pass_on(net, hours, floor, run, operation, from_start=True)


@inner
def _end(net: ShopNetwork, hours: Hours, floor: Floor, run: Run, operation: int) -> None:
    """Free an operation's machine and units, and pass its job on."""
    station = floor.stations[floor.queues[floor.offers[run.tasks[operation].mode].queue].station]
    for word in range(floor.held.shape[1]):
        floor.bits[FREE, word] |= floor.held[operation, word]
    if station.last == operation:
        station.is_busy = False
        for queue in range(station.first_queue, station.stop_queue):
            activate(floor, unsigned(queue))
    _pass_on(net, hours, floor, run, operation, from_start=False)


@shared
def _trace_handovers(floor: Floor, task: np.record, operation: int, handovers: np.recarray) -> None:
    """Record who had an operation's setter, and for each demand the unit that came free last."""
    queue, held = floor.queues[floor.offers[task.mode].queue], floor.held[operation]
    if task.setter != NOTHING:
        setter = floor.units[task.setter]
        handovers[0].earlier, handovers[0].free = setter.holder, setter.freed
    for k in range(signed(queue.first_demand), signed(queue.stop_demand)):
        demand, own = floor.demands[k], handovers[1 + k - queue.first_demand]
        own.place = demand.place
        for word in range(demand.first_word, demand.stop_word):
            units = held[word] & floor.pools[demand.pool, word]
            while units:
                unit, units = floor.units[word * WORD + lowest_bit(units)], units & (units - 1)
                if unit.freed > own.free:
                    own.earlier, own.free = unit.holder, unit.freed
    if task.setter != NOTHING:
        floor.units[task.setter].holder, floor.units[task.setter].freed = operation, task.set_up
    for word in range(len(held)):
        units = held[word]
        while units:
            unit, units = floor.units[word * WORD + lowest_bit(units)], units & (units - 1)
            unit.holder, unit.freed = operation, task.end


@inner
def _reset(net: ShopNetwork, floor: Floor, rules: Rules, rule: int, tasks: np.recarray, release: np.ndarray) -> None:
    """Empty the floor, and expect each operation that waits for no other."""
    state = floor.state[0]
    state.now = state.ticks = state.active = state.live = 0
    state.per_wait = rules.per_wait[rule]
    for k in range(len(floor.heaps)):
        floor.heaps[k].count = 0
    for k in range(len(floor.queues)):
        floor.queues[k].waiting, floor.queues[k].is_active = 0, False
    for k in range(len(floor.stations)):
        floor.stations[k].is_busy, floor.stations[k].last = False, NOTHING
    for k in range(len(floor.units)):
        floor.units[k].holder, floor.units[k].freed = NOTHING, -np.inf
    for word in range(floor.bits.shape[1]):
        floor.bits[FREE, word] = (1 << WORD) - 1
    for operation in range(len(tasks)):
        own, task = net.operations[operation], tasks[operation]
        task.blockers, task.mode, task.end = own.later - own.earlier, NOTHING, np.inf
        task.urgent = in_ticks(floor, rules.urgent[rule, operation])
        task.last = in_ticks(floor, rules.last[rule, operation])
        task.arrival = release[own.job] if own.awaits_release else 0.0
        if own.awaits_release and task.blockers == 0:
            _expect(floor, task.arrival, signed(ARRIVES), unsigned(operation))


@inner
def _take_in_events(net: ShopNetwork, hours: Hours, floor: Floor, run: Run, soon: float) -> None:
    """Let all that happens by the moment `soon` happen."""
    state, events = floor.state[0], floor.heaps[-1]
    while events.count > 0 and entry_at(floor.entries, events, signed(1)).key <= soon:
        tag = entry_at(floor.entries, events, signed(1)).tag
        kind, operation = tag >> _OPERATION_BITS, unsigned(tag)
        task = run.tasks[operation]
        remove(floor.entries, events, signed(1))
        if kind == ENDS:
            _end(net, hours, floor, run, operation)
        elif kind == ARRIVES:
            enqueue(net, floor, run.points, task, operation)
        else:
            floor.bits[FREE, task.setter // WORD] |= 1 << task.setter % WORD
        state.live = state.active


@kernel
def simulate(
    net: ShopNetwork, hours: Hours, floor: Floor, rules: Rules, work: np.ndarray, release: np.ndarray, runs: Runs
) -> None:
    """Carry out the runs. `work` has a row for each world with each mode's working time, and `release` each job's."""
    state, events = floor.state[0], floor.heaps[-1]
    for number in range(len(runs.rule)):
        rule, world = runs.rule[number], runs.world[number]
        tasks = runs.tasks[min(number, len(runs.tasks) - 1)]
        run = Run(rules.points[rule], rules.per_setup[rule], work[world], tasks, runs.alone)
        _reset(net, floor, rules, rule, run.tasks, release[world])
        review_hours(hours, floor)
        resumed = 0  # of the running operations, which go on before anything else happens
        while state.now < np.inf:
            is_running, soon = resumed < len(floor.running), state.now + hours.tolerance
            if is_running:
                mode, setup, resumed = floor.running[resumed], 0.0, resumed + 1
            else:
                if state.next_change <= soon:
                    review_hours(hours, floor)
                _take_in_events(net, hours, floor, run, soon)
                mode, setup = choose(net, floor, run, soon), state.setup
            if mode == NOTHING:
                state.now = entry_at(floor.entries, events, signed(1)).key if events.count else np.inf
                state.now = min(state.now, state.next_change) if state.active else state.now
                state.ticks, state.live = in_ticks(floor, state.now), state.active
                continue
            operation = net.modes[mode].operation
            if not is_running:
                dequeue(net, floor, operation)
            _begin(net, hours, floor, run, unsigned(mode), setup, is_running)
            if len(runs.handovers):
                _trace_handovers(floor, run.tasks[operation], signed(operation), runs.handovers[number, operation])
        for job in range(len(net.jobs)):
            task = run.tasks[net.jobs[job].last]
            runs.complete[number, job] = task.end + net.modes[task.mode].wait
