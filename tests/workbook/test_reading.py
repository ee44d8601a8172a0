"""What each sheet means."""

from dataclasses import fields, is_dataclass, replace

import openpyxl
import pytest

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Design, Scenario, Site
from dss_ordgdp.settings import ALL_SETTINGS, AcLimits, Hazard, Settings, StudySettings, check_setting
from dss_ordgdp.workbook import read_study, write_catalog
from tests.workbook.samples import FEEDER, fresh_book, put, read


def section_costs(study):
    return {section.name: section.line_costs for section in study.options.sections}


def test_no_workbook_gives_built_in_prices_and_says_what_is_missing():
    study = read_study(FEEDER)
    assert section_costs(study) == {
        "l1": {"l1": 2_000_000},
        "l2 to l3": {"l2": 10_000, "l3": 20_000},
        "l5": {"l5": 50_000},
    }
    assert study.options.switch_costs == {
        "l1": 15_000,
        "l2": 15_000,
        "l3": 15_000,
        "cable": 30_000,
        "l5": 10_000,
    }
    assert (study.settings, study.hazard, study.ac_limits) == (Settings(), Hazard(), AcLimits())
    assert (study.options.new_lines, study.options.sites, study.own_design) == ((), (), None)
    for words in ("built-in catalog", "illustrative", "no critical loads", "no candidates"):
        assert words in " ".join(study.assumptions)


def test_a_fresh_workbook_is_the_same_as_none(tmp_path):
    assert read(fresh_book(tmp_path), tmp_path) == read_study(FEEDER)


def test_corrections_reach_the_network(clean):
    network = clean.network
    assert [load.name for load in network.loads if load.critical] == ["hospital"]
    assert network.edge["l1"].exposure == 1.5
    assert (network.edge["l5"].miles, network.edge["l5"].length_assumed) == (1.25, False)
    assert [source.firm for source in network.sources] == [True, True]
    assert clean.settings == Settings(scenarios=50, critical_share=0.97)


def test_typed_costs_beat_the_cost_sheets(clean):
    assert section_costs(clean)["l1"] == {"l1": 1500}
    assert section_costs(clean)["l5"] == {"l5": 62_500}
    assert clean.options.switch_costs["l2"] == 9000
    assert "l3" not in clean.options.switch_costs


def test_candidates(clean):
    tie, cable = clean.options.new_lines
    assert (tie.cost, tie.line_code, tie.edge.rating_kw) == (2.5 * 500_000, "acsr336", 340 * 7.2)
    assert (tie.edge.normally_open, tie.edge.has_switch, tie.edge.can_fail) == (True, False, True)
    assert (cable.edge.name, cable.edge.phases, cable.edge.can_fail) == ("new_0042_806", (0,), False)
    assert (cable.cost, cable.x_ohm_per_mile) == (70_000, 0.24)
    assert [clean.options.switch_costs[new.edge.name] for new in (tie, cable)] == [15_000, 30_000]
    assert clean.options.sites == (Site("Backup", "806", (0, 1, 2), 500_000, 500, 200),)


def test_a_candidate_beside_a_closed_line_is_no_tie(book, tmp_path):
    put(book, "New lines", 4, Name="twin", From_bus="802", To_bus="800", Length=2)
    assert not read(book, tmp_path).options.new_lines[-1].edge.normally_open


def test_a_row_out_of_use_is_passed_over_even_in_storms(book, tmp_path, clean):
    put(book, "New lines", 4, Name="later", From_bus="800", To_bus="not built yet", Length=2, Use="no")
    put(book, "Scenarios", 4, Scenario="Irene", Damaged_lines="later")
    assert read(book, tmp_path) == clean


def test_own_storms_make_what_they_damage_hardenable(clean):
    assert clean.own_scenarios == (Scenario("Irene", ("cable", "l1", "l5"), ("l5",)),)
    assert section_costs(clean)["cable"] == {"cable": 100_000}
    assert not clean.network.edge["cable"].can_fail


def test_a_damaged_transformer_is_hardened_only_at_a_typed_cost(book, tmp_path):
    put(book, "Scenarios", 4, Scenario="Flood", Damaged_lines="Transformer.Step")
    study = read(book, tmp_path)
    assert "transformer.step" not in section_costs(study)
    assert any("cannot be hardened: transformer.step" in text for text in study.assumptions)
    put(book, "Lines", 8, Line="step", Hardening_cost=80_000)
    assert section_costs(read(book, tmp_path))["transformer.step"] == {"transformer.step": 80_000}


@pytest.mark.parametrize("name", [1, "c2", "Normal"])
def test_own_storms_never_take_a_drawn_storms_id(book, tmp_path, name):
    put(book, "Scenarios", 4, Scenario=name, Damaged_lines="l2")
    assert read(book, tmp_path).own_scenarios[-1].id == f"own-{name}"


def test_own_plan(clean):
    hardened, tie = frozenset({"l2", "l3"}), frozenset({"Tie"})
    assert clean.own_design == Design(hardened, tie, tie, {"Backup": (100, 100, 100)})
    assert clean.own_design.cost(clean.options) == 30_000 + 1_250_000 + 15_000 + 500_000 + 300 * 500


def test_own_plan_hardens_whole_sections_and_says_so(book, tmp_path):
    put(book, "Own plan", 2, Name="Line.L3")
    put(book, "Own plan", 4, Size=None, Phase_b=40)
    study = read(book, tmp_path)
    assert (study.own_design.hardened, study.own_design.generator_kw) == (
        {"l2", "l3"},
        {"Backup": (0, 40, 0)},
    )
    assert any("also hardens l2" in text for text in study.assumptions)


def test_sections_follow_the_sheet(tmp_path):
    book = fresh_book(tmp_path)
    put(book, "Lines", "l1", Section="Main Street")
    put(book, "Lines", "l2", Section="main street")
    put(book, "Lines", "l3", Section=None)
    put(book, "Lines", "l5", Can_harden="no")
    assert section_costs(read(book, tmp_path)) == {
        "Main Street": {"l1": 2_000_000, "l2": 10_000},
        "l3": {"l3": 20_000},
    }


def test_underground_lines_do_not_fail_unless_told_to(tmp_path):
    book = fresh_book(tmp_path)
    put(book, "Lines", "l1", Underground="yes")
    put(book, "Lines", "l2", Underground="yes", Can_fail="yes", Has_switch="yes")
    put(book, "Lines", "cable", Underground="no")
    study = read(book, tmp_path)
    assert {edge.name for edge in study.network.edges if edge.can_fail} == {"l2", "l3", "l5", "cable"}
    assert section_costs(study)["l2 to l3"]["l2"] == 20_000
    assert (study.options.switch_costs["l1"], "l2" in study.options.switch_costs) == (30_000, False)


def test_a_line_with_no_length_can_fail_once_it_is_given_one(book, tmp_path):
    put(book, "Lines", "sw1", Length=0.5)
    assert section_costs(read(book, tmp_path))["sw1"] == {"sw1": 50_000}


def test_the_unit_of_unmarked_lengths_moves_only_those(tmp_path):
    book = fresh_book(tmp_path)
    put(book, "Settings", "Unit of unmarked lengths", Value="mi")
    study = read(book, tmp_path)
    assert (study.network.edge["l5"].miles, study.network.edge["l1"].miles) == (pytest.approx(5.28), 20)
    assert section_costs(study)["l5"]["l5"] == pytest.approx(5.28 * 50_000)
    assert any("are in mi, not kft: l5" in text for text in study.assumptions)


def test_the_balance_limit_binds_only_the_transformers_that_have_one(book, tmp_path):
    put(book, "Settings", "Transformer balance limit", Value="30%")
    limits = {edge.name: edge.balance_limit for edge in read(book, tmp_path).network.edges}
    assert {name: limit for name, limit in limits.items() if limit < 1} == {"transformer.step": 0.3}


def test_deleted_rows_and_sheets_are_as_in_a_fresh_workbook_and_named(tmp_path):
    book = fresh_book(tmp_path)
    book["Lines"].delete_rows(2)
    del book["Switch costs"]
    study = read(book, tmp_path)
    assert study.options == read_study(FEEDER).options
    assert any("not on the Lines sheet" in text and "l1" in text for text in study.assumptions)
    assert any("lacks" in text and "Switch costs" in text for text in study.assumptions)


def test_a_catalog_replaces_the_cost_sheets(book, tmp_path):
    write_catalog(tmp_path / "ours.xlsx")
    catalog = openpyxl.load_workbook(tmp_path / "ours.xlsx")
    for row in (2, 4, 7):
        put(catalog, "Hardening costs", row, Cost=8000)
    catalog.save(tmp_path / "ours.xlsx")
    put(book, "Hardening costs", 2, Cost="never read")
    study = read(book, tmp_path, catalog=tmp_path / "ours.xlsx")
    assert (section_costs(study)["l5"], section_costs(study)["l1"]) == ({"l5": 10_000}, {"l1": 1500})
    assert "Hardening costs" not in next(text for text in study.assumptions if "illustrative" in text)
    del catalog["Switch costs"]
    catalog.save(tmp_path / "ours.xlsx")
    with pytest.raises(InputError, match=r"ours\.xlsx, which has no sheet 'Switch costs'"):
        read(book, tmp_path, catalog=tmp_path / "ours.xlsx")


def test_hazard_settings_and_a_grid_beside_the_workbook(book, tmp_path):
    placed = replace(
        FEEDER, buses=tuple(replace(bus, x=5.0 + i, y=5.0) for i, bus in enumerate(FEEDER.buses))
    )
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps" / "gust.asc").write_text(
        "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 8\n90\n"
    )
    put(book, "Settings", "Hazard", Value="Wind")
    put(book, "Settings", "Wind median", Value=44.704, Unit="m/s")
    put(book, "Settings", "Intensity grid", Value="maps\\gust.asc")
    study = read(book, tmp_path, placed)
    assert (study.hazard.kind, study.hazard.wind.median) == ("wind", pytest.approx(100))
    assert ("l1", 1, 90) in study.hazard.line_intensity
    assert any("gust.asc misses" in text for text in study.assumptions)


def test_every_field_of_a_study_has_a_setting():
    def paths(record, prefix=""):
        for field in fields(record):
            value = getattr(record, field.name)
            yield from (
                paths(value, f"{prefix}{field.name}.") if is_dataclass(value) else [prefix + field.name]
            )

    assert set(paths(StudySettings())) - {"hazard.line_intensity"} == {
        setting.path for setting in ALL_SETTINGS
    }


def test_flags_have_the_ranges_of_cells():
    assert all(
        check_setting(field.name, getattr(Settings(), field.name)) is None for field in fields(Settings)
    )
    for name, value in [
        ("risk", 1.5),
        ("damage-rate", -0.1),
        ("confidence", 1.0),
        ("gap", float("nan")),
        ("seed", 0.5),
    ]:
        assert "is not allowed" in check_setting(name, value)
    assert "98%" in check_setting("critical_share", 98.0)
