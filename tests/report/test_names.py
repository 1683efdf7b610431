from hypothesis import given, settings
from hypothesis import strategies as st

from edpcp.report.render.names import shortened


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.text("ab 1", max_size=30), unique=True), st.integers(6, 20))
def test_short_names_can_be_told_apart(names, most):
    short = shortened(names, most)
    assert len(set(short.values())) == len(names)
    assert all(text == name or len(text) <= most < len(name) for name, text in short.items())


def test_a_short_name_keeps_the_part_that_differs():
    names = ["CNC Vertical Machining Centre 1", "CNC Vertical Machining Centre 2", "Paint booth with extraction"]
    assert list(shortened(names, 20).values()) == [
        "CNC Vertic… Centre 1",
        "CNC Vertic… Centre 2",
        "Paint booth with ex…",
    ]
