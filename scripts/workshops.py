"""Invented workshops: the built-in one, the tutorial's workbook, and larger ones for the benchmark.

Run it to write the first two again, and the tutorial's orders on Tuesday.
"""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parent.parent
# For each type: operation, and then machine, minutes a piece, set-up minutes and hours of waiting.
ROUTES = {
    "Shaft": [
        (10, "Saw", 2, 15, 0),
        (20, "Lathe", 9, 45, 0),
        (30, "Furnace", 3, 0, 6),
        (40, "Grinder", 5, 30, 0),
    ],
    "Flange": [(10, "Saw", 3, 15, 0), (20, "Lathe", 6, 30, 0), (20, "Mill", 8, 30, 0), (30, "Grinder", 4, 30, 0)],
    "Housing": [(10, "Mill", 12, 60, 0), (20, "Grinder", 3, 30, 0), (30, "Paint", 4, 30, 4)],
    "Bracket": [(10, "Saw", 2, 15, 0), (20, "Mill", 4, 30, 0), (30, "Paint", 3, 30, 4)],
}
STEPS = ["operation", "machine", "run time (min/pc)", "setup (min)", "wait (h)"]
DONE_ON_MONDAY = {"W102": 30, "W103": 10, "W104": 20, "W105": 20, "W106": 30, "W107": 10, "W114": 20}


def orders(count, rng):
    """Return each order's name, type and quantity, and its release and due date in working hours."""
    for number in range(count):
        kind, quantity, release = list(ROUTES)[number % len(ROUTES)], 5 * int(rng.integers(3, 9)), int(rng.integers(12))
        work = sum({step: quantity * minutes / 60 + wait for step, _, minutes, _, wait in ROUTES[kind]}.values())
        yield f"W{101 + number}", kind, quantity, release, release + round(work * rng.uniform(1.3, 2.4))


def built_in():
    rows = [
        (job, kind, step, machine, round(quantity * minutes / 60, 2), setup / 60, wait, release, due)
        for job, kind, quantity, release, due in orders(10, np.random.default_rng(3))
        for step, machine, minutes, setup, wait in ROUTES[kind]
    ]
    columns = ["job", "type", "operation", "machine", "duration (h)", "setup (h)", "wait (h)", "release", "due"]
    return pd.DataFrame(rows, columns=columns)


def workbook():
    """Return the sheets of a workshop that works from Monday to Friday."""

    def day(hours):
        days = hours // 8
        return (datetime(2027, 3, 1) + timedelta(days=days + 2 * (days // 5))).date()

    jobs = [
        (job, kind, quantity, day(release), day(due), "High" if number % 5 == 0 else "Normal")
        for number, (job, kind, quantity, release, due) in enumerate(orders(14, np.random.default_rng(5)))
    ]
    day_shift, two_shifts = "Mon-Fri 08:00-12:00,13:00-17:00", "Mon-Fri 06:00-22:00"
    machines = [
        ("Saw", 1, day_shift, None, None, None),
        ("Lathe", 2, day_shift, None, None, None),
        ("Mill", 1, two_shifts, None, 40, 2),
        ("Furnace", 1, None, None, None, None),
        ("Grinder", 1, day_shift, "2027-03-03 08:00..2027-03-03 12:00", None, None),
        ("Paint", 1, day_shift, None, None, None),
    ]
    return {
        "Orders": pd.DataFrame(jobs, columns=["Order", "Type", "Qty", "Release", "Due", "Priority"]),
        "Routes": pd.DataFrame(
            [(kind, *step) for kind, steps in ROUTES.items() for step in steps], columns=["type", *STEPS]
        ),
        "Changeovers": pd.DataFrame(
            [("Paint", "Housing", "Bracket", 75), ("Paint", "Bracket", "Housing", 45)],
            columns=["machine", "from", "to", "time (min)"],
        ),
        "Machines": pd.DataFrame(machines, columns=["machine", "count", "shifts", "closed", "mtbf (h)", "mttr (h)"]),
    }


def generated(jobs, groups=25, load=0.85, seed=0):
    """Return a shop of five operations a job, each on either machine of a group, with set-ups between five types."""
    rng, rows = np.random.default_rng(seed), []
    horizon = jobs * 5 * 2.6 / (2 * groups) / load
    for job in range(jobs):
        hours, kind, release = rng.lognormal(0.7, 0.55, 5) + 0.1, rng.integers(5), round(rng.uniform(0, horizon))
        due = release + round(hours.sum() * rng.uniform(1.2, 3))
        for step, group in enumerate(rng.choice(groups, 5, replace=False)):
            for machine in "AB":
                duration = round(hours[step] * rng.uniform(0.9, 1.2), 1)
                rows.append((f"J{job}", f"T{kind}", step + 1, f"M{group}{machine}", duration, 0.4, release, due))
    return pd.DataFrame(
        rows, columns=["job", "type", "operation", "machine", "duration (h)", "setup", "release", "due"]
    )


def crowded(jobs, seed, load=0.75):
    """Return the job table and the changeovers of a shop that cannot keep all its due dates.

    It has twelve machines in eight centres, five types, and routes of three to seven steps.
    """
    rng, rows, sizes = np.random.default_rng(seed), [], np.array([1, 1, 1, 1, 1, 2, 2, 3])
    horizon = jobs * 5 * 2.7 / sizes.sum() / load
    for job in range(jobs):
        centres = rng.choice(len(sizes), rng.integers(3, 8), replace=False)
        hours = sizes[centres] * rng.uniform(0.5, 3.1, len(centres))
        kind, release = rng.integers(5), round(rng.uniform(0, horizon))
        due = release + round(hours.sum() * rng.uniform(1.5, 3))
        for step, centre in enumerate(centres):
            for machine in "ABC"[: sizes[centre]]:
                duration = round(hours[step] * rng.uniform(0.9, 1.1), 1)
                rows.append((f"J{job}", f"T{kind}", step + 1, f"M{centre}{machine}", duration, release, due))
    changeovers = [(f"T{a}", f"T{b}", rng.integers(1, 5) / 4) for a in range(5) for b in range(5) if a != b]
    return (
        pd.DataFrame(rows, columns=["job", "type", "operation", "machine", "duration (h)", "release", "due"]),
        pd.DataFrame(changeovers, columns=["from", "to", "time (h)"]),
    )


if __name__ == "__main__":
    built_in().to_csv(ROOT / "instances" / "workshop.csv", index=False, float_format="%g")
    with pd.ExcelWriter(ROOT / "examples" / "workshop.xlsx", engine="xlsxwriter") as book:
        for name, sheet in workbook().items():
            sheet.to_excel(book, sheet_name=name, index=False)
            book.sheets[name].set_column(0, len(sheet.columns), 32 if name == "Machines" else 16)
    tuesday = workbook()["Orders"]
    tuesday["Step"] = tuesday["Order"].map(DONE_ON_MONDAY).astype("Int64")
    tuesday["Status"] = np.where(tuesday["Step"].notna(), "done", "")
    tuesday.to_excel(ROOT / "examples" / "tuesday.xlsx", sheet_name="Orders", index=False, engine="xlsxwriter")
