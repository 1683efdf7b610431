"""The glossary at the end of each page. A page gets the entries for the terms that it uses."""

from __future__ import annotations

import re
from typing import NamedTuple


class Entry(NamedTuple):
    """A term and its meaning. `pattern` matches the ways in which a page writes the term, in lower case."""

    term: str
    pattern: str
    meaning: str

    @property
    def anchor(self) -> str:
        """The entry's id on the page."""
        return "term-" + "-".join(re.findall(r"\w+", self.term.lower()))


ENTRIES = (
    Entry("Abort", "abort", "The policy under which a job starts as planned, and is dropped if it overruns its time."),
    Entry("At risk", "at risk|riskiest", "Said of a job whose chance of being on time is under 95%."),
    Entry(
        "Basis",
        "basis",
        "Why a figure holds. It is proven; or finite-sample, so that it holds with the stated confidence at any sample "
        "size; or approximate, so that it also rests on the assumptions that are named.",
    ),
    Entry("Bound", "bounds?", "A limit on the optimum: no decision is better than this."),
    Entry("Budget", "budgets?", "The most that a plan's choice of machines may cost in all."),
    Entry("Candidate", "candidates?", "A decision that one replication found."),
    Entry("Check", "(?m:^check$)", "A test, in many worlds, of a requirement that depends on what is uncertain."),
    Entry("Closed form", "closed form", "A formula that gives a decision's value exactly, with no sampling."),
    Entry(
        "Common worlds",
        "common worlds",
        "The same worlds for every plan, so that luck largely cancels in the difference between two of them.",
    ),
    Entry(
        "Confidence",
        "confidence",
        "How often an interval, a bound or a gap is meant to hold, if the whole run were repeated with other seeds.",
    ),
    Entry(
        "Critical path",
        "critical paths?",
        "The chain of operations, each waiting for the one before, that sets when a job ends in one world.",
    ),
    Entry(
        "Cross-validation",
        "cross-validation|new data",
        "Solving again without some of the observed rows, and valuing that decision on the rows that were left out, "
        "until each has had its turn. Its interval allows for having only so many observations.",
    ),
    Entry("cv", "cvs?", "The coefficient of variation: a duration's standard deviation as a share of its mean."),
    Entry(
        "Dispatch",
        "dispatch",
        "The policy under which the floor keeps no fixed order, but always takes the waiting work that ranks highest.",
    ),
    Entry(
        "Dispatching rule",
        "edd|spt|fifo|lft|atcs|dispatched",
        "A simple rule for what a machine does next: the earliest due date (edd), the shortest duration (spt), the "
        "longest wait (fifo), the earliest latest finish (lft), or a balance of urgency, length and set-up (atcs).",
    ),
    Entry("Event", "events?", "A named condition of the model, which holds in some worlds and fails in others."),
    Entry("EVPI", "evpi", "The expected value of perfect information: the gain from knowing the world beforehand."),
    Entry(
        "Formulation",
        "formulation",
        "The way in which each sample was solved. It affects the time and the bound, but not what the value means.",
    ),
    Entry("Gap", "gaps?(, in τ)?", "A limit on how much better than this decision the best possible one could be."),
    Entry(
        "Given up",
        "given up|gives it up",
        "Said of a job that the plan lets be late, or does not run, so that others are on time.",
    ),
    Entry(
        "Headroom",
        "headroom",
        "How much better a plan another run might find, judged by how much this run's own searches differed.",
    ),
    Entry(
        "Holds",
        "(gap|bound|interval) holds",
        "A gap holds if the regret is within it, a bound if the optimum is, and an interval if the true value is.",
    ),
    Entry("Horizon", "horizon", "The time from the start to the last due date."),
    Entry(
        "Interval",
        "intervals?",
        "The range in which the true figure lies, with the stated confidence. It allows for the error of simulating "
        "only so many worlds, and takes the given distributions as the truth.",
    ),
    Entry("Load", "load", "A machine's mean work before planning, as a share of the time that it is open."),
    Entry("Makespan", "makespan", "The time from the start until the last job is complete."),
    Entry("Mean world", "mean world", "The one world in which everything uncertain takes exactly its mean."),
    Entry("Optimum", "optimum", "The value of the best possible decision."),
    Entry("Outcome", "outcomes?", "What a decision yields in one world."),
    Entry(
        "Plan on mean durations",
        "(?m:^means$)|ignores variation|planned on mean durations",
        "The best plan found for the shop in which every duration takes exactly its mean.",
    ),
    Entry("Policy", "policy", "How a plan is carried out when work takes longer or shorter than planned."),
    Entry("Polish", "polish(ed)?", "A local search that improves a candidate, for all worlds and not for its sample."),
    Entry(
        "Promise",
        r"promise \(90%\)|50% by",
        "The time by which a job is complete in nine cases of ten. “50% by” is the same for half of the cases.",
    ),
    Entry("Quantile", "quantiles?", "The 90% quantile is the figure that 90% of the outcomes do not exceed."),
    Entry("Regret", "regret(, in τ)?", "How much worse a run's decision truly is than the optimum."),
    Entry("Release", "releases?", "The earliest time at which a job can begin."),
    Entry("Replication", "replications?", "Drawing one sample of worlds, and finding the best decision for it."),
    Entry(
        "Right-shift",
        "right-shift",
        "The policy under which each machine keeps its order of work, so that an overrun delays what comes behind it.",
    ),
    Entry("Sample", "samples?", "A set of worlds that were drawn together. N is their number."),
    Entry(
        "Sampler",
        "samplers?",
        "How a sample is drawn: by Latin hypercube (lhs), plain Monte Carlo (mc), Sobol' points or antithetic pairs.",
    ),
    Entry("Second stage", "second stage", "The choices that are made later, once the world is known."),
    Entry("Seed", "seeds?", "The number that fixes all random draws, so that a run can be repeated."),
    Entry("Set-up", "set-ups?|set up from", "The time to prepare a machine for an operation."),
    Entry("Step", r"step \d|this grid", "The spacing of the grid of times at which a job may be planned to start."),
    Entry(
        "Stopping rule",
        "stopping rules?|rules?",
        "What decides how many replications a run makes, of how many worlds, and when it stops.",
    ),
    Entry("Tardiness", "tardiness", "How long after its due date a job is complete, or 0 if it is on time."),
    Entry(
        "τ (tau)",
        "τ|tau",
        "The tolerance, in the objective's units. A decision that is within τ of the optimum counts as good enough.",
    ),
    Entry("Value", "value", "A decision's objective over all worlds, which is usually its mean outcome."),
    Entry("VSS", "vss", "The value of the stochastic solution: the gain over the best decision for the mean world."),
    Entry("Weight", "weight(s|ed)?", "How much a job counts, against a usual job's 1."),
    Entry(
        "Within τ",
        "within τ(, points)?",
        "At most τ worse than the optimum. A difference between two shares of runs is in percentage points.",
    ),
    Entry(
        "Work limit",
        "work limit|gap work",
        "A limit on the solver's effort, in units of about a second. It is counted and not timed, so runs repeat.",
    ),
    Entry("World", "worlds?", "One draw of everything that is uncertain, such as one duration for each operation."),
    Entry(
        "Worlds solved",
        "worlds (solved|evaluated)",
        "The worlds in all the samples that a run optimised over. Worlds evaluated only measure a decision, which is "
        "far cheaper.",
    ),
)
_TAG = re.compile(r"<[^>]*>")


def glossary_for(html: str) -> list[Entry]:
    """Return the entries for the terms in a page's text."""
    text = "\n".join(set(_TAG.split(html.lower())))
    return [entry for entry in ENTRIES if re.search(rf"(?<![\w-])(?:{entry.pattern})(?!\w)", text)]


def glossary_entry(header: str) -> Entry | None:
    """Return the entry for a header that is one of the terms."""
    return next((entry for entry in ENTRIES if re.fullmatch(entry.pattern, header.lower())), None)
