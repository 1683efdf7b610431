"""The text of a quote: the date that can be promised at little cost, and what earlier ones would cost."""

from __future__ import annotations

from edpcp.report.render.parts import Content, Row, TextTable, chance, figure, table_of
from edpcp.report.study.plans_content import JOB_MEASURES
from edpcp.report.study.what_if_content import job_figure, with_limits
from edpcp.scheduling.simulation.problem import PROMISES
from edpcp.study import Quote
from edpcp.support.wording import listed, some

_NAMED = 4  # jobs in a sentence or a cell
_LISTED = 15  # rows of hurt jobs in the terminal
_CUT_BY = {"interrupt": "Ctrl-C", "time-limit": "The time limit"}


def quote_content(found: Quote) -> Content:
    """Return the content. The answer has the first offer and the earliest."""
    first, last = found.offers[0], found.offers[-1]
    answer = [
        f"You can promise {_dates(found, first)}.",
        *_on_the_due_dates(found),
        f"A promise holds in nine cases of ten. The other jobs' {found.objective} is {figure(found.carried_on, 4)} "
        f"without the new work. An offer's cost is how much worse it makes that: "
        f"{figure(max(first['cost']['estimate'], 0), 2)} for this one.",
    ]
    if found.stopped_by != "limit":
        answer.append(f"{_CUT_BY[found.stopped_by]} cut the search short, so a longer one may find earlier promises.")
    elif last is first:
        answer.append("No earlier promise was found, at any cost.")
    if last is not first:
        hurts = f", and hurts {some([each['job'] for each in last['hurts']], _NAMED)}" if last["hurts"] else ""
        answer.append(
            f"The earliest offer has {_dates(found, last)}. It costs {figure(last['cost']['estimate'], 2)}{hurts}."
        )
    run = f"seed {found.seed}, {found.worlds:,} fresh worlds"
    facts = [("Run", run), *(("Note", note) for note in found.notes)]
    tables = [_offers_table(found), *filter(None, [_hurts_table(found)])]
    return Content(f"{found.problem}: a quote for {some(found.jobs, _NAMED)}", answer, tables, facts)


def _on_the_due_dates(found: Quote) -> list[str]:
    """If the first offer misses a due date of the new jobs, name the cheapest that keeps them all."""
    keep = [all(each >= PROMISES["p90"] for each in offer["on_time"].values()) for offer in found.offers]
    if keep[0]:
        return []
    if not any(keep):
        return ["That misses a due date of the new work, and so does every offer."]
    number = keep.index(True) + 1
    return [f"That misses a due date of the new work. Offer {number} is the cheapest that keeps it."]


def _date(offer: Row, job: str, name: str = "p90") -> str:
    return offer[f"{name}_time"].get(job) or f"{offer[name][job]:,.15g}"


def _dates(found: Quote, offer: Row) -> str:
    if len(found.jobs) > _NAMED:
        return f"all {len(found.jobs):,} jobs by {_date(offer, max(found.jobs, key=offer['p90'].get))}"
    return listed([f"{job} by {_date(offer, job)}" for job in found.jobs])


def _offers_table(found: Quote) -> TextTable:
    rows = [(number, offer, job) for number, offer in enumerate(found.offers, 1) for job in found.jobs]

    def once(texts: list[str]) -> list[str]:
        return [texts[number - 1] if job == found.jobs[0] else "" for number, _, job in rows]

    columns = {
        "Offer": once([str(number) for number in range(1, len(found.offers) + 1)]),
        "Job": [job for _, _, job in rows],
        "Promise (90%)": [_date(offer, job) for _, offer, job in rows],
        "50% by": [_date(offer, job, "p50") for _, offer, job in rows],
    }
    if found.offers[0]["on_time"]:
        chances = (offer["on_time"].get(job) for _, offer, job in rows)
        columns["By its due date"] = [
            "-" if each is None else chance(each, sampled=found.worlds > 1) for each in chances
        ]
    columns["Cost"] = once([with_limits(offer["cost"]) for offer in found.offers])
    columns["Jobs hurt"] = once([f"{len(offer['hurts']):,}" for offer in found.offers])
    note = (
        f"The cost is what the other jobs lose, with its {100 * found.confidence:g}% interval. They keep their "
        f"machines and their order. The first offer is the earliest that costs at most {found.tau:.3g} (--tau)."
    )
    return table_of("The offers", columns, 2, note=note)


def _hurts_table(found: Quote) -> TextTable | None:
    if not (rows := [(str(number), each) for number, offer in enumerate(found.offers, 1) for each in offer["hurts"]]):
        return None
    columns = {
        "Offer": [number for number, _ in rows],
        "Job": [row["job"] for _, row in rows],
        "Before": [job_figure(found.measure, row["before"]) for _, row in rows],
        "After": [job_figure(found.measure, row["after"]) for _, row in rows],
    }
    table = table_of(f"The jobs that are hurt, by their {JOB_MEASURES[found.measure]}", columns, 2)
    return table._replace(long=len(rows) > _LISTED)
