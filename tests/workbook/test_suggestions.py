import math
from dataclasses import replace

import openpyxl
import pytest

from dss_ordgdp.grid import Load
from dss_ordgdp.workbook import read_study, write_study
from tests.workbook.samples import FEEDER, bus, cell, cell_values, fresh_book, line, put


def hairpin(place=lambda x, y: (5280 * x, 5280 * y), **far_end):
    """Four miles out and four miles back, ending 0.2 miles from its start."""
    miles = [(x, 0) for x in range(5)] + [(x, 0.2) for x in range(4, -1, -1)]
    buses = [bus(str(800 + n), x=place(*at)[0], y=place(*at)[1]) for n, at in enumerate(miles)]
    return replace(
        FEEDER,
        buses=(*buses[:-1], replace(buses[-1], **far_end)),
        edges=tuple(
            line(f"l{n}", str(800 + n), str(801 + n), math.dist(*miles[n : n + 2])) for n in range(9)
        ),
        loads=(Load("clinic", "809", (30.0, 0.0, 0.0)), Load("mill", "804", (90.0,) * 3)),
        sources=FEEDER.sources[:1],
    )


def suggested(network, folder, **options):
    remarks = write_study(network, folder / "suggested.xlsx", suggest=True, overwrite=True, **options)
    return read_study(network, folder / "suggested.xlsx").options, " ".join(remarks)


def in_degrees(x, y):
    return (10 + y / (69.1 * math.cos(math.radians(60))), 60 + x / 69.1)


@pytest.mark.parametrize("network", [hairpin(), hairpin(in_degrees)], ids=["feet", "degrees"])
def test_the_tie_across_a_hairpin_is_found_at_its_true_length(network, tmp_path):
    options, _ = suggested(network, tmp_path)
    assert [(new.edge.ends, new.edge.miles) for new in options.new_lines] == [(("800", "809"), 0.26)]


@pytest.mark.parametrize("far_end", [{"kv_ln": 2.4}, {"grounded": False}, {"nodes": ()}])
def test_ties_join_only_buses_that_match(far_end, tmp_path):
    options, _ = suggested(hairpin(**far_end), tmp_path)
    assert [new.edge.ends for new in options.new_lines] == [("801", "808")]


def test_no_tie_is_proposed_beside_one_that_exists(tmp_path):
    network = hairpin()
    tie = line("tie", "800", "809", 0.2, has_switch=True, normally_open=True)
    assert suggested(replace(network, edges=(*network.edges, tie)), tmp_path)[0].new_lines == ()


@pytest.mark.parametrize("dummy", ["800_open", "open_7"])
def test_no_tie_is_proposed_where_a_stub_stands_for_one(dummy, tmp_path):
    network = hairpin()
    stub = line("sw", "809", dummy, 0.0, has_switch=True, can_fail=False)
    network = replace(network, buses=(*network.buses, bus(dummy)), edges=(*network.edges, stub))
    ends = {end for new in suggested(network, tmp_path)[0].new_lines for end in new.edge.ends}
    assert "809" not in ends
    assert bool(ends) == (dummy == "open_7")  # the other's name tells which lines it backs up


def test_sites_are_on_the_primary_beside_critical_loads(tmp_path):
    options, remarks = suggested(FEEDER, tmp_path, critical=["17", "hospital"])
    assert [(site.bus, site.phases) for site in options.sites] == [("806", (0, 1, 2)), ("0042", (0,))]
    assert options.new_lines == ()
    assert "need bus coordinates" in remarks


def test_suggestions_are_added_to_what_was_typed(tmp_path):
    network = hairpin()
    book = fresh_book(tmp_path, network)
    put(book, "Loads", "clinic", Critical="x", Note="Dialysis")
    cell(book, "New lines", 1, "Length").value = "Length (ft)"
    put(book, "New lines", 2, Name="mine", From_bus=803, To_bus=806, Length=1100)
    book["New lines"].insert_rows(1)
    book["New lines"].delete_cols(4)
    del book["Generator sites"]
    book.create_sheet("Minutes").append(["Call the county"])
    book.save(tmp_path / "typed.xlsx")
    before = (tmp_path / "typed.xlsx").read_bytes()

    options, _ = suggested(network, tmp_path, based_on=tmp_path / "typed.xlsx")
    assert [new.edge.name for new in options.new_lines] == ["mine", "tie_800_809"]
    assert options.new_lines[1].edge.miles == pytest.approx(0.26)
    assert [site.bus for site in options.sites] == ["809"]
    assert (tmp_path / "typed.xlsx").read_bytes() == before
    after = openpyxl.load_workbook(tmp_path / "suggested.xlsx")
    for page in openpyxl.load_workbook(tmp_path / "typed.xlsx"):
        assert all(after[page.title][c.coordinate].value == c.value for row in page.rows for c in row)


def test_asking_twice_adds_nothing(tmp_path):
    write_study(hairpin(), tmp_path / "first.xlsx", suggest=True, critical=["clinic"])
    suggested(hairpin(), tmp_path, based_on=tmp_path / "first.xlsx")
    assert cell_values(tmp_path / "suggested.xlsx") == cell_values(tmp_path / "first.xlsx")
