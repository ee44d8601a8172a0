from collections import Counter
from dataclasses import replace

import pytest
from scipy import stats

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Edge, NewLine, Options
from dss_ordgdp.hazards import StormModel, read_line_intensity
from dss_ordgdp.settings import Hazard
from tests.hazards.studies import chain

GRID = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -1\n60 70 -1\n80 90.5 50\n"
SOUTH_ROW = {"start": (105, 205), "end": (125, 205)}


@pytest.fixture
def read(tmp_path):
    def read_along(study, content=GRID):
        path = tmp_path / "wind.asc"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_line_intensity(path, study.network, study.options)

    return read_along


def shares(pieces):
    total = Counter()
    for _, share, intensity in pieces:
        total[intensity] += share
    return dict(total)


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ((105, 205), (125, 205), {80: 0.25, 90.5: 0.5, 50: 0.25}),
        ((118, 218), (102, 206), {70: 0.5, 60: 1 / 6, 80: 1 / 3}),
        ((105, 215), (105, 215), {60: 1}),
        ((100, 220), (120, 220), {60: 0.5, 70: 0.5}),
    ],
)
def test_a_line_is_cut_at_the_borders_of_cells(read, start, end, expected):
    pieces, warnings = read(chain([1.0], start=start, end=end))
    assert shares(pieces) == pytest.approx(expected)
    assert warnings == ()


@pytest.mark.parametrize("segments", [1, 10])
def test_failures_follow_the_grid_whole_or_in_segments(read, segments):
    study = chain([0.8 / segments] * segments, start=(105, 205), end=(145, 205))
    hazard = Hazard("wind", grid_name="wind.asc", line_intensity=read(study)[0])
    model = StormModel(replace(study, hazard=hazard))
    survival = 1.0
    for miles, mph in [(0.1, 80), (0.2, 90.5), (0.2, 50), (0.3, hazard.wind.intensity)]:
        survival *= stats.lognorm.sf(mph, hazard.wind.spread, scale=hazard.wind.median) ** (miles * 35.2)
    failures = sum(bool(storm.damaged) for storm in model.draw(20_000))
    assert stats.binomtest(failures, 20_000, 1 - survival).pvalue > 1e-4
    assert "from 50 to 90.5 mph" in " ".join(model.describe())


def test_candidates_are_covered(read):
    tie = NewLine(Edge("tie", "b0", "b1", (0,), miles=1.0, can_fail=True), 1.0)
    pieces, _ = read(replace(chain([1.0], **SOUTH_ROW), options=Options(new_lines=(tie,))))
    assert {name for name, _, _ in pieces} == {"l0", "tie"}


def test_a_grid_that_misses_the_feeder_gives_both_extents(read):
    pieces, (warning,) = read(chain([1.0], start=(-84.5, 35), end=(-84, 36)))
    assert pieces == ()
    assert all(part in warning for part in ("misses the feeder", "x 100 to 130", "x -84.5 to -84"))


def test_cells_with_no_data_are_reported(read):
    pieces, (warning,) = read(chain([1.0, 1.0], start=(105, 215), end=(125, 215)))
    assert "1 of 2 lines (l1)" in warning
    assert sum(share for name, share, _ in pieces if name == "l1") == pytest.approx(0.5)


def test_missing_coordinates_are_reported(read):
    study = chain([1.0, 1.0], **SOUTH_ROW)
    *placed, last = study.network.buses
    network = replace(study.network, buses=(*placed, replace(last, x=None, y=None)))
    pieces, (warning,) = read(replace(study, network=network))
    assert {name for name, _, _ in pieces} == {"l0"}
    assert "(l1), because their buses have no coordinates" in warning


@pytest.mark.parametrize(
    "content",
    [
        GRID.encode("utf-16"),
        GRID.encode("utf-8-sig"),
        GRID.upper().replace("\n", " \r\n\r\n").replace(" ", "\t"),
        GRID.replace("90.5", "90,5"),
        GRID.replace("xllcorner 100", "xllcenter 105").replace("yllcorner 200", "yllcenter 205"),
        GRID.replace("cellsize 10", "dx 10\ndy 10"),
        GRID.replace("NODATA_value -1\n", "").replace("-1", "-9999"),
        GRID.replace("-1", "nan"),
        GRID.replace("value -1", "value -3.4028234663852886e+38").replace("-1", "-3.402823e+38"),
        GRID.replace("70 -1\n80", "70\n-1 80"),
    ],
)
def test_other_ways_to_save_the_same_grid(read, content):
    study = chain([1.0] * 3, start=(101, 201), end=(129, 219))
    assert read(study, content) == read(study)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no nrows"),
        (b"II*\x00\x08\x00", "not plain text"),
        ("x,y,mph\n1,2,3", "line 1: 'x,y,mph' does not belong"),
        (GRID.replace("cellsize 10\n", ""), "no cellsize"),
        (GRID.replace("cellsize 10", "cellsize 0"), "cellsize must be above 0"),
        (GRID.replace("cellsize 10", "cellsize nan"), "line 5: cellsize must be a finite"),
        (GRID.replace("ncols 3", "ncols 2.5"), "ncols must be a whole number"),
        (GRID.replace("nrows 2", "nrows 2\nnrows 3"), "line 3: give nrows once"),
        (GRID.replace(" 50\n", ""), "6 in all, but the file holds 5"),
        (GRID.replace("80", "80mph"), "line 8: '80mph' is not a number"),
        (GRID.replace("80", "-99"), "line 8: an intensity of -99 is not possible"),
    ],
)
def test_a_bad_grid_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=rf"wind\.asc.*{message}"):
        read(chain([1.0]), content)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_line_intensity(tmp_path / "none.asc", chain([1.0]).network, Options())
