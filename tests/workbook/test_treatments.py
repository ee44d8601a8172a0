import pytest

from dss_ordgdp.errors import InputError
from tests.workbook.samples import put, read

COSTS = "Hardening costs"


@pytest.fixture
def book(book):
    """Three-phase overhead line has poles in row 4, trees in row 8 and cable in row 9."""
    put(book, COSTS, 4, Treatment="Poles", Failure_ratio=0.2)
    add(book, 8, 3, "trees", 20_000, "50%")
    add(book, 9, 3, "cable", 900_000, 0)
    return book


def add(book, row, phases, name, cost, ratio):
    put(
        book,
        COSTS,
        row,
        Phases=phases,
        Construction="overhead",
        Cost=cost,
        Treatment=name,
        Failure_ratio=ratio,
    )


def offered(study, name):
    section = next(section for section in study.options.sections if section.name == name)
    assert section.line_costs == section.offered[0].line_costs
    return [(t.name, round(t.cost), t.failure_ratio) for t in section.treatments]


def test_treatments_run_from_the_cheapest_to_the_strongest(book, tmp_path):
    add(book, 10, 3, "guys", 150_000, 0.2)
    study = read(book, tmp_path)
    assert offered(study, "l2 to l3") == [("trees", 6000, 0.5), ("Poles", 30_000, 0.2), ("cable", 270_000, 0)]
    assert offered(study, "l5") == []
    assert any("'guys' is not offered" in text for text in study.assumptions)
    assert study.own_design.treatments == {"l2": "trees", "l3": "trees"}
    assert any("gets the cheapest, for l2 to l3" in text for text in study.assumptions)


def test_a_lines_own_cost_is_for_the_first_row_of_its_kind(book, tmp_path):
    study = read(book, tmp_path)
    assert offered(study, "l1") == [("Poles", 1500, 0.2), ("cable", 18_000_000, 0)]
    assert any("own Hardening cost" in text and "l1" in text for text in study.warnings)


def test_a_mixed_section_gets_what_all_its_lines_have_at_the_worst_ratio(book, tmp_path):
    put(book, COSTS, 2, Treatment="poles", Failure_ratio=0.3)
    add(book, 10, 1, "trees", 8000, 0.4)
    put(book, "Lines", "l5", Section="l2 to l3")
    put(book, "Own plan", 2, Treatment="POLES")
    study = read(book, tmp_path)
    assert offered(study, "l2 to l3") == [("trees", 6000 + 10_000, 0.5), ("Poles", 30_000 + 62_500, 0.3)]
    assert study.own_design.cost_by_kind(study.options)["hardening"] == pytest.approx(92_500)


def test_hardened_ratio_is_said_to_be_idle_once_all_have_their_own(book, tmp_path):
    flags = {"hardened_ratio": 0.1}
    assert not any("hardened-ratio" in text for text in read(book, tmp_path, flags=flags).warnings)
    for row in (2, 7):
        put(book, COSTS, row, Failure_ratio=0.1)
    study = read(book, tmp_path, flags=flags)
    assert offered(study, "l5") == [("hardening", 62_500, 0.1)]
    assert any(text.startswith("--hardened-ratio has no effect") for text in study.warnings)


@pytest.mark.parametrize(
    ("sheet", "row", "cells", "words"),
    [
        (COSTS, 8, {"Treatment": None}, "D8 .* needs a Treatment and a Failure ratio"),
        (COSTS, 4, {"Failure_ratio": None}, "E4 .* needs a Treatment and a Failure ratio"),
        (COSTS, 9, {"Treatment": "Trees"}, "also in row 8"),
        ("Lines", "l5", {"Section": "l2 to l3"}, "Give l5 another section"),
        ("Own plan", 2, {"Treatment": "guys"}, "Type trees or Poles or cable"),
        ("Own plan", 3, {"Treatment": "trees"}, "only hardening has a treatment"),
    ],
)
def test_faults_name_the_cell_and_the_way_out(book, tmp_path, sheet, row, cells, words):
    put(book, sheet, row, **cells)
    with pytest.raises(InputError, match=words) as raised:
        read(book, tmp_path)
    assert len(raised.value.faults) == 1
