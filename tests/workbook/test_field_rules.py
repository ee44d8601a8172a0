from dataclasses import replace

import pytest

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Device, Load
from dss_ordgdp.workbook import read_study, write_study
from dss_ordgdp.workbook.sheets import STUDY_SHEETS
from tests.workbook.samples import FEEDER, LINE_CODES, cell, fresh_book, put, read

FIELD = {"rules": "field"}
UNITS = "Generator units"


def said(sentences, words):
    return any(words in sentence for sentence in sentences)


def with_devices(**devices):
    edges = (
        replace(e, devices=devices[e.name], has_switch=any(d.kind != "fuse" for d in devices[e.name]))
        if e.name in devices
        else e
        for e in FEEDER.edges
    )
    return replace(FEEDER, edges=tuple(edges))


def as_first_released(book):
    for sheet in STUDY_SHEETS:
        if sheet.added_later:
            del book[sheet.title]
            continue
        for column in (column for column in sheet.columns if column.added_later):
            book[sheet.title].delete_cols(cell(book, sheet.title, 1, column.title).column)
    return book


def test_declared_devices(book, tmp_path):
    put(book, "Lines", "l1", Has_switch="no")
    put(book, "Lines", "l2", Has_device="Recloser", Device_at_bus="804.1.2.3", Switch_cost=None)
    put(book, "Lines", "l3", Has_switch="yes")
    put(book, "Lines", "l5", Has_device="fuse", Device_at_bus=42)
    put(book, "Lines", "sw1", Has_device="fuse")
    fuse = Device("fuse.f", "fuse", 2)
    study = read(book, tmp_path, with_devices(l1=(Device("swtcontrol.s", "switch", 1), fuse)))
    assert {e.name: (e.has_switch, e.devices) for e in study.network.edges if e.devices} == {
        "l1": (False, (fuse,)),
        "l2": (True, (Device("", "recloser", 2, "workbook"),)),
        "l3": (True, (Device("", "switch", 0, "workbook"),)),
        "l5": (False, (Device("", "fuse", 2, "workbook"),)),
        "sw1": (True, (Device(""), Device("", "fuse", 0, "workbook"))),
    }
    assert said(study.assumptions, "a recloser on l2")
    assert read(book, tmp_path, study.network).network.edges == study.network.edges


def test_the_lines_sheet_shows_the_models_devices(tmp_path):
    book = fresh_book(tmp_path, with_devices(l2=(Device("fuse.f", "fuse", 2),)))
    assert cell(book, "Lines", "l2", "Model says").value == "overhead, fuse at 804"


def test_a_switch_is_offered_wherever_an_end_is_free(book, tmp_path):
    put(book, "Lines", "l5", Has_switch="yes")
    network = with_devices(l1=(Device("fuse.f", "fuse", 2),))  # and the assumed breaker at its other end
    existing = {
        rules: read(book, tmp_path, network, flags={"rules": rules}).options.switch_costs.keys() & FEEDER.edge
        for rules in ("paper", "field")
    }
    assert existing == {"paper": {"l1", "l2", "cable"}, "field": {"l2", "l5", "cable"}}


def test_own_plan(book, tmp_path):
    put(book, "Settings", "Rules", Value="field")
    put(book, "New lines", 4, Name="twin", From_bus="802", To_bus="804", Length=0.1)
    put(book, "Own plan", 4, Size=310)
    put(book, "Own plan", 5, Upgrade="new line", Name="twin")
    put(book, "Own plan", 6, Upgrade="switch", Name="l1")
    put(book, "Own plan", 7, Upgrade="switch", Name="l2")
    put(book, "Own plan", 8, Upgrade="switch", Name="l2", Switch_at_bus=804)
    put(book, "Loads", "hospital", Can_add_backup="yes")
    put(book, "Own plan", 9, Upgrade="backup", Name="Load.Hospital")
    study = read(book, tmp_path)
    design = study.own_design
    assert design.switch_terminals == {"l1": (2,), "l2": (1, 2), "Tie": (1, 2), "twin": (1, 2)}
    assert design.cost_by_kind(study.options)["switches"] == 5 * 15_000 + 2 * 9000
    assert design.generator_kw == {"Backup": pytest.approx((325 / 3,) * 3)}
    assert design.backups == {"hospital"}
    assert said(study.assumptions, "open ties like any other: twin")
    assert said(study.assumptions, "325 kW at Backup, not 310")

    study = read(book, tmp_path, flags={"rules": "paper"})
    assert study.own_design.switches == {"l1", "l2", "Tie"}
    assert not (study.own_design.backups or study.own_design.switch_terminals)
    assert said(study.warnings, "no effect under the paper rules, in row 8, 9")


@pytest.mark.parametrize(
    ("kw", "kvar", "reserve", "size_kw"),
    [
        ((100, 100, 100), (0, 0, 0), 0.1, 350),  # 330
        ((100, 100, 100), (0, 0, 0), 0, 300),
        ((120, 60, 60), (0, 0, 0), 0.1, 400),  # 3 × 120 × 1.1 = 396
        ((100, 100, 100), (30, -120, 30), 0.1, 550),  # 3 × 120 / 0.75 × 1.1 = 528
        ((0, 40, 0), (0, 10, 0), 0.1, 50),
    ],
)
def test_a_backup_covers_the_worst_phase(tmp_path, kw, kvar, reserve, size_kw):
    network = replace(FEEDER, loads=(Load("ward", "806", kw, kvar, critical=True), FEEDER.loads[1]))
    book = fresh_book(tmp_path, network)
    assert said(read(book, tmp_path, network, flags=FIELD).assumptions, "No critical load may get a backup")
    put(book, "Loads", "ward", Critical="yes", Can_add_backup="yes")
    study = read(book, tmp_path, network, flags=FIELD | {"reserve": reserve})
    (backup,) = study.options.backups
    assert (backup.load, backup.units.kw, backup.cost) == ("ward", size_kw, 50_000 + 1000 * size_kw)
    assert said(study.assumptions, "50,000, is the illustrative")


def test_what_loads_say(book, tmp_path, clean):
    put(book, "Loads", "hospital", Backup_cost=80_000)
    put(book, "Loads", "mill", Critical="yes", Can_add_backup="no", Can_shed="yes")
    put(book, "Loads", "17", Can_add_backup="yes")
    study = read(book, tmp_path, flags=FIELD)
    assert [(b.load, b.units.kw, b.cost) for b in study.options.backups] == [("hospital", 350, 80_000)]
    assert [load.name for load in study.network.loads if load.can_shed] == ["mill"]
    assert said(study.warnings, "not critical or get no backup: 17")
    study = read(book, tmp_path)
    assert study.options == clean.options
    assert sum("under the paper rules" in text for text in study.warnings) == 3


def test_sites_take_the_units_of_their_type(book, tmp_path):
    book[UNITS].delete_rows(2, 20)
    put(book, UNITS, 2, Size="0.2 MW")
    put(book, UNITS, 3, Size=100, Cost=90_000)
    put(book, UNITS, 4, Size=100, Cost=70_000, Type="Diesel")
    put(book, "Generator sites", 3, Bus="802", Size_cost=800)
    put(book, "Generator sites", 4, Bus="804", Largest_size=99)
    study = read(book, tmp_path, flags=FIELD | {"reserve": 0.2})
    assert {s.name: (s.reserve, [(u.kw, u.cost) for u in s.units]) for s in study.options.sites} == {
        "Backup": (0.2, [(100, 70_000), (200, 100_000)]),
        "gen_802": (0.2, [(100, 90_000), (200, 160_000)]),
    }
    assert said(study.warnings, "gen_804 has no room for the smallest unit, of 100 kW")
    study = read(book, tmp_path)
    assert not any(site.units or site.reserve for site in study.options.sites)
    assert said(study.warnings, "Generator units has no effect")


@pytest.mark.parametrize(
    ("sheet", "row", "cells", "words"),
    [
        ("Lines", "l2", {"Has_device": "fuse", "Device_at_bus": 800}, "Type 802 or 804"),
        ("Lines", "l2", {"Device_at_bus": 802}, "Fill in Has device"),
        ("Lines", "l2", {"Has_device": "recloser", "Has_switch": "no"}, "Clear one of the two"),
        (UNITS, 2, {"Type": "deisel"}, "Did you mean 'diesel'"),
        (UNITS, 2, {"Size": 50}, "also in row 2"),
        ("Own plan", 5, {"Upgrade": "switch", "Name": "l1", "Switch_at_bus": 800}, "already. Type 802"),
        ("Own plan", 5, {"Upgrade": "backup", "Name": "mill"}, "no load that can get a backup"),
    ],
)
def test_faults_name_the_way_out(book, tmp_path, sheet, row, cells, words):
    put(book, sheet, row, **cells)
    with pytest.raises(InputError, match=words) as raised:
        read(book, tmp_path, flags=FIELD)
    assert len(raised.value.faults) == 1


def test_a_workbook_of_the_first_release_reads_whole(book, tmp_path, clean):
    assert read(as_first_released(book), tmp_path) == clean
    book["Loads"].insert_cols(6)  # the user's own, where ours now stand
    book["Loads"]["F1"], book["Loads"]["F2"] = "Customers", 40
    book.create_sheet("Generator notes")["A1"] = "Ask purchasing"
    assert read(book, tmp_path).warnings == clean.warnings

    assert not read(book, tmp_path, flags=FIELD).options.backups
    book["Loads"].cell(1, book["Loads"].max_column + 1, "Can add backup")
    put(book, "Loads", "hospital", Can_add_backup="yes")
    study = read(book, tmp_path, flags=FIELD, catalog=tmp_path / "study.xlsx")
    assert study.options.backups[0].cost == 500_000 + 350 * 1000
    assert said(study.assumptions, "the Fixed cost of a site, 500,000")
    assert said(study.assumptions, "built-in sizes")


def test_init_sets_the_rules(book, tmp_path):
    old = tmp_path / "old.xlsx"
    as_first_released(book).save(old)
    for name, source in (("fresh", {"catalog": old}), ("copy", {"based_on": old})):
        path = tmp_path / f"{name}.xlsx"
        write_study(FEEDER, path, rules="field", line_codes=LINE_CODES, **source)
        study = read_study(FEEDER, path, line_codes=LINE_CODES)
        assert study.settings.rules == "field"
    assert study.options.sites[0].units


def test_an_own_backup_follows_its_renamed_load(book, tmp_path):
    put(book, "Loads", "hospital", Can_add_backup="yes")
    put(book, "Own plan", 5, Upgrade="backup", Name="hospital")
    network = replace(FEEDER, loads=(replace(FEEDER.loads[0], name="ward"), *FEEDER.loads[1:]))
    assert read(book, tmp_path, network, flags=FIELD).own_design.backups == {"ward"}
