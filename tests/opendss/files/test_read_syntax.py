"""The guards are only as good as our agreement with the engine on what a line says."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from opendssdirect import dss

from dss_ordgdp.opendss.engine import EngineError, Scratch
from dss_ordgdp.opendss.files.syntax import arguments, command_word
from dss_ordgdp.opendss.reading.extraction import read_vocabulary

PIECES = ["a", "bc", " ", " ", "\t", ",", "=", "!", "/", *"\"'()[]{}"]


def words_of_the_engine(line):
    """The engine stops at the first empty value."""
    dss.Parser.AutoIncrement(False)
    dss.Parser.CmdString(line)
    words = []
    while (word := (dss.Parser.NextParam(), dss.Parser.StrValue()))[1]:
        words.append(word)
    return words


@settings(max_examples=2000, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_we_see_every_word_that_the_engine_sees(line):
    expected = words_of_the_engine(line)
    assert [(word.name, word.value) for word in arguments(line)][: len(expected)] == expected


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join))
def test_a_name_stays_one_word(name):
    assert words_of_the_engine(f"{command_word(name)} next") == [("", name), ("", "next")]


def test_abbreviations_mean_what_they_mean_to_the_engine(executor):
    vocabulary = executor.map(read_vocabulary, None, [None])[0]
    dss.Commands("Clear\nNew Circuit.c\nNew LoadShape.s npts=1 mult=[1]")
    for written, value in [("m", "[7]"), ("me", "3"), ("s", "2"), ("qb", "6"), ("si", "9")]:
        dss.Text.Command(f"Edit LoadShape.s {written}={value}")
        dss.Text.Command(f"? LoadShape.s.{vocabulary.properties['loadshape'].find(written)}")
        assert float(dss.Text.Result().strip("[]")) == float(value.strip("[]"))


def test_scratch_folder_names_the_failing_line_and_is_removed():
    with Scratch(
        {"a.dss": b"Redirect b/c.dss", "b/c.dss": b"New Circuit.c\nNew Line.l nonsense=1"}
    ) as scratch:
        with pytest.raises(EngineError, match=r"b/c.dss, line 2: .*nonsense"):
            scratch.compile("a.dss")
        with pytest.raises(ValueError, match="outside"):
            scratch.write({"../escaped.dss": b""})
    assert not scratch.folder.exists()
