"""A small feeder, a workbook that uses every sheet, and ways to edit one as a user would."""

import math
import zipfile

import openpyxl

from dss_ordgdp.grid import Bus, Edge, Load, Network, Source
from dss_ordgdp.workbook import read_study, write_study

ABC = (0, 1, 2)
LINE_CODES = {"acsr336": 3, "tap": 1}


def bus(name, phases=ABC, kv_ln=7.2, x=None, y=None):
    return Bus(name, phases, kv_ln, x, y, nodes=tuple(phase + 1 for phase in phases))


def line(name, one, other, miles, phases=ABC, **changes):
    return Edge(name, one, other, phases, 2000.0, miles=miles, **{"can_fail": True} | changes)


#   800 -l1- 802 -l2- 804 -l3- 806 -sw1- 808 -cable- 810 -step- low
#             |
#            l5 (a)- 0042 -service- house -drop- meter
FEEDER = Network(
    "sample",
    (
        *map(bus, ("800", "802", "804", "806", "808", "810")),
        bus("0042", (0,)),
        bus("low", kv_ln=2.4),
        Bus("house", (0,), 0.12),
        Bus("meter", (0,), 0.12),
    ),
    (
        line("l1", "800", "802", 20.0),
        line("l2", "802", "804", 0.1),
        line("l3", "804", "806", 0.2),
        line("sw1", "806", "808", 0.0, has_switch=True, can_fail=False),
        line("cable", "808", "810", 0.5, underground=True, can_fail=False),
        line("l5", "802", "0042", 1.0, (0,), length_assumed=True),
        Edge("transformer.step", "810", "low", ABC, 500.0, "transformer", balance_limit=0.15),
        Edge("transformer.service", "0042", "house", (0,), 25.0, "transformer", secondary=True),
        line("drop", "house", "meter", 0.01, (0,), secondary=True, can_fail=False),
    ),
    (
        Load("hospital", "806", (100.0, 100.0, 100.0)),
        Load("mill", "low", (50.0, 50.0, 50.0)),
        Load("17", "meter", (10.0, 0.0, 0.0)),
    ),
    (
        Source("vsource.source", "800", (math.inf,) * 3),
        Source("pvsystem.roof", "806", (20.0,) * 3, "pv", firm=False),
    ),
    has_normal_day=True,
)


def cell(book, sheet, row, header):
    """The cell under `header`, in the row with this number or with this name in one of its first cells."""
    page = book[sheet]
    if isinstance(row, str):
        row = next(c.row for c in (page["B"] if sheet == "Settings" else page["A"]) if c.value == row)
    return page.cell(row, next(c.column for c in page[1] if c.value.split(" (")[0] == header))


def put(book, sheet, row, **values):
    for header, value in values.items():
        cell(book, sheet, row, header.replace("_", " ")).value = value


def fresh_book(folder, network=FEEDER):
    write_study(network, folder / "fresh.xlsx", overwrite=True)
    return openpyxl.load_workbook(folder / "fresh.xlsx")


def filled_book(folder):
    book = fresh_book(folder)
    put(book, "Settings", "Critical share", Value=0.97)
    put(book, "Settings", "Scenarios", Value=50)
    put(book, "Loads", "hospital", Critical="yes")
    put(book, "Lines", "l1", Exposure=1.5, Hardening_cost=1500)
    put(book, "Lines", "l2", Switch_cost=9000, Can_add_switch="yes")
    put(book, "Lines", "l3", Can_add_switch="no")
    put(book, "Lines", "l5", Length=1.25)
    put(book, "New lines", 2, Name="Tie", From_bus="800", To_bus="810", Length=2.5, Line_code="acsr336")
    put(book, "New lines", 3, From_bus="0042", To_bus="806", Length=0.5, Underground="yes", Cost=70_000)
    put(book, "Generator sites", 2, Name="Backup", Bus="806", Type="diesel", Largest_size=600)
    put(book, "Existing generation", "pvsystem.roof", Firm="yes")
    put(book, "Scenarios", 2, Scenario="Irene", Damaged_lines="l1, cable")
    put(book, "Scenarios", 3, Scenario="Irene", Damaged_lines="l5", Even_if_hardened="yes")
    put(book, "Own plan", 2, Upgrade="harden", Name="l2 to l3")
    put(book, "Own plan", 3, Upgrade="new line", Name="Tie")
    put(book, "Own plan", 4, Upgrade="generator", Name="Backup", Size=300)
    return book


def read(book, folder, network=FEEDER, **options):
    book.save(folder / "study.xlsx")
    return read_study(network, folder / "study.xlsx", line_codes=LINE_CODES, **options)


def cell_values(path):
    return {page.title: list(page.values) for page in openpyxl.load_workbook(path)}


def edit_parts(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, change(name, content))
