"""A table that a release answered keeps its answer. recorded.py says when one may change."""

import pytest
from answers.recorded import CALLS, answer_to, recorded_answers

GROUPS = sorted({name.split("/")[0] for name in CALLS})


def test_every_call_has_a_recorded_answer():
    assert list(recorded_answers()) == list(CALLS)


@pytest.mark.parametrize("group", GROUPS)
def test_the_answers_are_the_recorded_ones(group):
    recorded = {name: answer for name, answer in recorded_answers().items() if name.startswith(f"{group}/")}
    assert {name: answer_to(CALLS[name]) for name in recorded} == recorded
