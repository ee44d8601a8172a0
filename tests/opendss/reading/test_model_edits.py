"""What a workbook or a flag changes in the model reaches both the graph and the files that are written."""

import math

import pytest
from pytest import approx

from dss_ordgdp.errors import InputError
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.pipeline.inputs import read_inputs
from dss_ordgdp.support.progress import SILENT
from dss_ordgdp.workbook.sheets import SOURCES
from tests.ac.ac_studies import HEAD, TAIL
from tests.opendss.plain_engine import drawn_kw, load_in_plain_engine
from tests.workbook.samples import fresh_book, put

KV_LN = 12.47 / math.sqrt(3)


@pytest.fixture
def read(executor, tmp_path):
    def with_cells(body, *cells, **flags):
        """Each of `cells` is a sheet, the name of a row, and values by column."""
        master, study = tmp_path / "Master.dss", tmp_path / "study.xlsx"
        master.write_text(HEAD + body + TAIL)
        if cells:
            book = fresh_book(tmp_path, read_feeder(master, executor).network)
            for sheet, row, values in cells:
                put(book, sheet, row, **values)
            book.save(study)
        return read_inputs(master, study if cells else None, None, executor, SILENT, flags)

    return with_cells


def warned(inputs, words):
    return [warning for warning in inputs.warnings if words in warning]


SHAPED = """New LoadShape.day npts=3 interval=8 mult=[20 80 40]
    New LoadShape.metered npts=2 interval=12 mult=[70 30] qmult=[10 25] useactual=yes
    New LoadShape.unit npts=2 interval=12 mult=[0.5 1]
    New Load.school bus1=town kw=2 kvar=1 daily=day
    New Load.dairy bus1=town yearly=metered kw=5
    New Load.shop bus1=town kw=30 kvar=0 yearly=unit
    New Load.pump bus1=town kw=9 kvar=0 daily=day status=fixed"""
PEAKS = ("Settings", "Peak loads", {"Value": "yes"})


def test_a_shape_that_peaks_elsewhere_is_named(read):
    inputs = read(SHAPED)
    assert inputs.study.network.load["school"].total_kw == approx(2)
    assert warned(inputs, "(2: school at 160 kW, not 2, dairy at 70 kW, not 5)")


def test_loads_at_their_peaks(read, tmp_path):
    inputs = read(SHAPED, PEAKS)
    loads, engine = inputs.study.network.loads, load_in_plain_engine(inputs.files, tmp_path / "plan")
    assert [load.total_kw for load in loads] == approx([160, 70, 30, 9])
    assert [sum(load.kvar) for load in loads] == approx([80, 10, 0, 0])
    assert [sum(drawn_kw(engine, f"load.{load.name}")) for load in loads] == approx(
        [160, 70, 30, 9], rel=1e-3
    )
    assert not warned(inputs, "load shape")


def test_a_flag_beats_the_workbook(read):
    assert read(SHAPED, PEAKS, peak_loads=False).study.network.load["school"].total_kw == approx(2)


RATED = """New Linecode.small r1=0.3 x1=0.6 units=mi normamps=180
    New Line.coded bus1=town bus2=a linecode=small
    New Line.own bus1=a bus2=b normamps=500
    New Line.saved bus1=b bus2=c normamps=100 emergamps=600
    New Line.stated bus1=c bus2=d normamps=450 emergamps=600
    New Line.unrated bus1=d bus2=e
    New Load.e bus1=e kw=10"""


def test_lines_with_only_a_normal_rating_are_named(read):
    inputs = read(RATED)
    assert inputs.study.network.edge["coded"].rating_kw == approx(600 * KV_LN)
    assert warned(inputs, "(3: coded of 180 A, own of 500 A, saved of 100 A)")


def test_limits_from_normal_ratings(read, tmp_path):
    inputs = read(RATED, normamps_factor=1.5)
    amps = {"feed": 600, "coded": 270, "own": 750, "saved": 150, "stated": 600, "unrated": 600}
    assert {edge.name: edge.rating_kw / KV_LN for edge in inputs.study.network.edges} == approx(amps)
    engine = load_in_plain_engine(inputs.files, tmp_path / "plan")
    assert {line.Name(): line.EmergAmps() for line in engine.Lines} == approx(amps)
    assert not warned(inputs, "NormAmps")


def test_a_setting_with_nothing_to_change_says_so(read):
    inputs = read("New Load.a bus1=town kw=10", peak_loads=True, normamps_factor=1.2)
    assert len(warned(inputs, "has no effect")) == 2


STUBBED = """New Line.east bus1=sub bus2=east linecode=wire length=1 units=mi
    New Line.sw bus1=east bus2=town_open switch=yes
    New Transformer.t buses=[east low] kvs=[12.47 0.48]
    New Load.clinic bus1=town kw=100"""


def test_a_stub_becomes_a_tie(read, tmp_path):
    assert warned(read(STUBBED), "Really ends at")
    inputs = read(STUBBED, ("Lines", "sw", {"Really_ends_at": "Town"}))
    tie = inputs.study.network.edge["sw"]
    assert (tie.ends, tie.normally_open, tie.has_switch) == (("east", "town"), True, True)
    assert not warned(inputs, "dummy bus")
    for closing, kw in (((), 0), (inputs.files.close_commands["sw"], 100)):
        engine = load_in_plain_engine(inputs.files, tmp_path / "plan", "Open Line.feed 2", *closing)
        assert sum(drawn_kw(engine, "load.clinic")) == approx(kw, abs=0.1)


@pytest.mark.parametrize(
    ("line", "bus", "fault"),
    [("sw", "twon", "Did you mean 'town'"), ("sw", "low", "another voltage"), ("east", "town", "no stub")],
)
def test_a_real_end_that_makes_no_tie_is_refused(read, line, bus, fault):
    with pytest.raises(InputError, match=rf"Really ends at\).*{fault}"):
        read(STUBBED, ("Lines", line, {"Really_ends_at": bus}))


def test_warnings_that_the_workbook_has_answered_go(read):
    body = """New Line.ug_river bus1=town bus2=a length=1 units=mi
        New Line.ug_park bus1=a bus2=b length=1 units=mi
        New Line.far bus1=b bus2=c length=900 r1=0.001 x1=0.001 r0=0.001 x0=0.001 c1=0 c0=0
        New Load.c bus1=c kw=10
        New Load.hydro bus1=c kw=-5"""
    doubts = ("cable", "miles long", "Negative")
    assert all(warned(inputs, words) for inputs in [read(body)] for words in doubts)
    inputs = read(
        body,
        ("Lines", "ug_river", {"Underground": "yes"}),
        ("Settings", "Unit of unmarked lengths", {"Value": "ft"}),
        (SOURCES.title, "load.hydro", {"Firm": "yes"}),
    )
    assert [len(warned(inputs, words)) for words in doubts] == [1, 0, 0]
    assert warned(inputs, "damage them (ug_park)")
