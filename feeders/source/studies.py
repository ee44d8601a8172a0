"""The three example studies. Their critical loads, candidates and prices are invented."""

from dataclasses import dataclass

from dss_ordgdp.settings import Settings
from dss_ordgdp.workbook.cells.tables import Record

from .dss_files import Circuit


@dataclass(frozen=True)
class Example:
    title: str
    about: str
    circuits: tuple[Circuit, ...]
    settings: Settings
    critical_loads: dict[str, Record]  # the cells that each gets on Loads
    new_lines: list[Record]
    sites: list[Record]


def _tie(one: str, other: str, miles: float, note: str, underground: bool = False) -> Record:
    ends = {"name": f"tie_{one}_{other}", "from_bus": one, "to_bus": other}
    return ends | {"miles": miles, "underground": underground, "use": True, "note": note}


def _site(bus: str, max_kw: float, note: str) -> Record:
    return {"name": f"gen_{bus}", "bus": bus, "type": "standard", "max_kw": max_kw, "use": True, "note": note}


def _critical_loads(prefix: str = "", town: str = "") -> dict[str, Record]:
    facilities = (
        ("spot844", "Hospital", 25_000),
        ("spot860", "Water works", 5_000),
        ("spot840", "Fire station", 2_000),
    )
    return {
        prefix + load: {
            "display_name": f"{town} {name.lower()}" if town else name,
            "outage_cost": cost_per_hour,
            "note": "The outage cost is illustrative.",
        }
        for load, name, cost_per_hour in facilities
    }


def _three_circuits(
    title: str, about: str, settings: Settings, length_scale: float, source_pu: float, tie_miles: float
) -> Example:
    """Three substations, west, north and south, whose circuits end near one another."""
    neighbours = (("w", "n"), ("n", "s"), ("s", "w"))
    return Example(
        title,
        about,
        tuple(Circuit(p, turn, length_scale, source_pu) for p, turn in (("w", 0), ("n", -120), ("s", 120))),
        settings,
        _critical_loads("w", "West") | _critical_loads("n", "North") | _critical_loads("s", "South"),
        [
            tie
            for p, q in neighbours
            for tie in (
                _tie(f"{p}840", f"{q}840", tie_miles, "Between the ends of two circuits."),
                _tie(f"{p}848", f"{q}862", 1.5 * tie_miles, "A longer way between them."),
            )
        ],
        [
            site
            for p in "wns"
            for site in (
                _site(f"{p}844", 2400, "At the hospital."),
                _site(f"{p}832", 2400, "Where the trunk reaches the town."),
            )
        ],
    )


EXAMPLES = {
    "ieee34": Example(
        "Storm plan for the IEEE 34-node feeder",
        "The IEEE 34-node test feeder: 35 miles of 24.9 kV trunk, with most of the load at its far end.",
        (Circuit(),),
        Settings(confidence=0.95, lateral_fuses="model"),
        _critical_loads(),
        [
            _tie("848", "840", 0.6, "Closes a ring round the town."),
            _tie("822", "848", 2.5, "Backs up the long phase a lateral."),
            _tie("826", "858", 3.0, "Backs up phase b past the last of the trunk."),
        ],
        [
            _site("844", 2400, "At the hospital."),
            _site("832", 2400, "Where the trunk reaches the town."),
            _site("840", 300, "At the fire station."),
            _site("822", 300, "At the end of the long phase a lateral."),
        ],
    ),
    "rural": _three_circuits(
        "Storm plan for three rural circuits",
        "Three IEEE 34-node circuits at their published lengths.",
        Settings(gap=0.01, lateral_fuses="model"),
        length_scale=1.0,
        source_pu=1.05,
        tie_miles=1.0,
    ),
    "urban": _three_circuits(
        "Storm plan for three urban circuits",
        "Three IEEE 34-node circuits at a fifth of their published lengths.",
        Settings(lateral_fuses="model"),
        length_scale=0.2,
        source_pu=1.03,
        tie_miles=0.2,
    ),
}
