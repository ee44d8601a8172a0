import re

from hypothesis import given, settings
from hypothesis import strategies as st

from dss_ordgdp.opendss.simulation.safe_names import comment, plain_names

NAMES = st.lists(
    st.text() | st.text("aA_2 ", max_size=3) | st.sampled_from(["CON", "nul", "Com1"]), unique=True
)


@given(NAMES, NAMES)
@settings(derandomize=True, database=None, deadline=None)
def test_plain_names_are_safe_and_distinct(names, taken):
    chosen = plain_names(names, taken)
    lowered = {name.lower() for name in chosen.values()}
    assert chosen.keys() == set(names) and len(lowered) == len(names)
    assert lowered.isdisjoint({"con", "nul", "com1", *map(str.lower, taken)})
    assert all(re.fullmatch(r"[a-z0-9_-]{1,60}", name) for name in lowered)


def test_a_name_that_is_plain_keeps_itself():
    assert plain_names(["ice storm", "ice_storm", "Café"]) == {
        "ice storm": "ice_storm_2",
        "ice_storm": "ice_storm",
        "Café": "Cafe",
    }


@given(st.text())
@settings(derandomize=True, database=None, deadline=None)
def test_a_comment_is_one_line(text):
    assert comment(text).splitlines() == [comment(text)] and comment(text).startswith("!")
