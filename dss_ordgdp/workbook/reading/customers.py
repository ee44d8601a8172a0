"""The customers behind each load, and the cost of interrupting them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise

from dss_ordgdp.grid import Load
from dss_ordgdp.grid.customers import (
    BUILT_IN_INTERRUPTION_COSTS,
    GUESS_MARK,
    RESIDENTIAL,
    InterruptionCost,
    with_customers,
)
from dss_ordgdp.settings.words import did_you_mean, simplified
from dss_ordgdp.workbook.cells.tables import FirstUse, Record, Row, Table

BUILT_IN_RECORDS: list[Record] = [
    {
        "class": row.customer_class,
        "hours": row.hours,
        "cost": row.cost,
        "note": "Illustrative. LBNL-6941E (2015), Table ES-1, in US dollars of 2013.",
    }
    for row in BUILT_IN_INTERRUPTION_COSTS
]


def interruption_costs(table: Table) -> tuple[InterruptionCost, ...]:
    first_use, spellings, by_class = FirstUse(), dict[str, str](), defaultdict(list)
    for row in (row for row in table.rows if not row.faulty):
        name = spellings.setdefault(simplified(row.get("class")), row.get("class").lower())
        if first_use.claim(f"{name} at {row.get('hours'):g} h", row, "hours"):
            by_class[name].append(row)
    for name, rows in by_class.items():
        rows.sort(key=lambda row: row.get("hours"))
        for shorter, longer in pairwise(rows):
            if longer.get("cost") < shorter.get("cost"):
                longer.fault(
                    "cost",
                    f"a longer outage of {name} costs less than that of row {shorter.number}. "
                    "Give the cost of the whole outage for one customer, not a cost per hour or kWh",
                )
    return tuple(
        InterruptionCost(name, row.get("hours"), row.get("cost"))
        for name, rows in by_class.items()
        for row in rows
    )


def with_stated_customers(
    loads: Iterable[Load], rows: Mapping[str, Row], costs: Iterable[InterruptionCost], table: Table
) -> tuple[Load, ...]:
    """A figure that `init` estimated stays an estimate. `table` is that of the `costs`."""
    classes = {simplified(cost.customer_class): cost.customer_class for cost in costs}
    is_sound = table.complete and not any(row.faulty for row in table.rows)
    counted, stated = _with_counts(list(loads), rows), []
    for load, estimate in zip(counted, with_customers(counted), strict=True):
        if row := rows.get(load.name):
            load = _with_class(load, estimate.customer_class, row, classes, is_sound)
        name = load.customer_class or estimate.customer_class
        if simplified(name) not in classes and load.outage_cost_per_hour is None and is_sound:
            is_sound = False
            table.findings.fault(
                table.place,
                f"no row is for the class '{name}', which the load {load.name} is taken to be of. "
                "Add its costs, or give every load a Customer class that has some",
            )
        stated.append(
            load
            if simplified(name) not in classes or classes[simplified(name)] == name
            else replace(load, customer_class=classes[simplified(name)])
        )
    return tuple(stated)


def _with_counts(loads: list[Load], rows: Mapping[str, Row]) -> list[Load]:
    """A count that is changed makes the planner's own of all those of its service."""
    typed = {name: row.get("customers") for name, row in rows.items() if row.get("customers") is not None}
    changed = {
        load.service or load.name
        for load in with_customers(loads)
        if typed.get(load.name, load.customers) != load.customers
    }
    return [
        replace(load, customers=typed.get(load.name, load.customers))
        if (load.service or load.name) in changed
        else load
        for load in loads
    ]


def _with_class(load: Load, estimate: str, row: Row, classes: Mapping[str, str], is_sound: bool) -> Load:
    typed = row.get("customer_class")
    if typed is None or typed.endswith(GUESS_MARK) or typed == estimate == RESIDENTIAL:
        return load
    if simplified(typed) not in classes and is_sound:
        hint = did_you_mean(typed, list(classes.values())) or " Add its costs there, or choose another"
        row.fault("customer_class", f"the sheet 'Interruption costs' has no class '{typed}'.{hint}")
        return load
    return replace(load, customer_class=classes.get(simplified(typed), typed))
