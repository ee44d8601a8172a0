"""Applies what the workbook says about the feeder itself: critical loads, lines and firm supply."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from dss_ordgdp.grid import Edge, Load, Network, Source
from dss_ordgdp.settings import StudySettings
from dss_ordgdp.settings.numbers import MILES_IN, BadValue
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.tables import Row, Table
from dss_ordgdp.workbook.load_finder import LoadFinder

from .switches import with_declared_devices

_UNIT_AS_READ = StudySettings.length_unit  # of lines whose length is assumed


def marked_loads(
    network: Network, rows: Mapping[str, Row], more: Table, findings: Findings
) -> tuple[Load, ...]:
    """`rows` are those of Loads, and `more` is the sheet that marks loads by name, bus or transformer."""
    marked: dict[str, str] = {}
    outage_costs = {name: row.get("outage_cost") for name, row in rows.items()}
    for row, names in _marked_by_place(network, more):
        shown = row.get("display_name", "")
        for number, name in enumerate(names, start=1):  # numbered, so that a report can tell them apart
            numbered = f"{shown} ({number} of {len(names)})" if shown and len(names) > 1 else shown
            marked[name] = marked.get(name) or numbered
        if row.get("outage_cost") is not None:
            _share_outage_cost(row, [network.load[name] for name in names], outage_costs)

    def as_marked(load: Load) -> Load:
        if row := rows.get(load.name):
            load = replace(
                load,
                critical=row.get("critical", False),
                can_shed=row.get("can_shed", False),
                display_name=row.get("display_name", ""),
            )
        if load.name in marked:
            load = replace(load, critical=True, display_name=load.display_name or marked[load.name])
        if outage_costs.get(load.name) is not None:
            load = replace(load, outage_cost_per_hour=outage_costs[load.name])
        return load

    loads = tuple(map(as_marked, network.loads))
    if absent := [load.name for load in loads if load.name not in rows and load.name not in marked]:
        findings.assume(f"Loads that are not on the Loads sheet are taken as not critical: {some(absent)}.")
    if not any(load.critical for load in loads):
        findings.assume(
            "There are no critical loads, so only the share of other load counts. "
            "They are marked on the Loads sheet of a study workbook."
        )
    return loads


def _marked_by_place(network: Network, table: Table) -> Iterator[tuple[Row, Sequence[str]]]:
    """Each row with its loads."""
    rows = [row for row in table.rows if row.get("name")]
    if not rows:
        return
    finder = LoadFinder(network)
    for row in sorted(rows, key=lambda row: not finder.is_load(row.get("name"))):  # a load's own row first
        try:
            names = finder.loads(row.get("name"))
        except BadValue as error:
            row.fault("name", str(error))
            continue
        if remark := finder.remark(row.get("name"), row.get("display_name", "")):
            table.findings.assume(remark)
        yield row, names


def _share_outage_cost(row: Row, loads: Sequence[Load], costs: dict[str, float | None]) -> None:
    """By kW. A load that has a cost already keeps it."""
    total_kw = sum(load.total_kw for load in loads)
    overruled = []
    for load in loads:
        share = row.get("outage_cost") * (load.total_kw / total_kw if total_kw else 1 / len(loads))
        if (own := costs.get(load.name)) is None:
            costs[load.name] = share
        elif not math.isclose(own, share):
            overruled.append(load.name)
    if overruled:
        row.table.findings.warn(
            f"{row.place('outage_cost')}: it is not used for {some(overruled)}, whose Outage cost is given on Loads "
            "or in another row. Clear one of the two."
        )


def marked_sources(network: Network, rows: Mapping[str, Row], findings: Findings) -> tuple[Source, ...]:
    sources = tuple(
        replace(source, firm=rows[source.name].get("firm", source.firm)) if source.name in rows else source
        for source in network.sources
    )
    for firm, verdict in ((True, "counts as firm supply"), (False, "is not firm supply")):
        changed = [
            new.name
            for old, new in zip(network.sources, sources, strict=True)
            if old.firm != new.firm == firm
        ]
        if changed:
            findings.assume(f"By the workbook, this generation {verdict}: {some(changed)}.")
    return sources


def corrected_edges(
    network: Network, rows: Mapping[str, Row], values: StudySettings, findings: Findings
) -> tuple[Edge, ...]:
    modelled = [_with_settings(edge, values) for edge in network.edges]
    edges = tuple(_corrected(edge, rows[edge.name]) if edge.name in rows else edge for edge in modelled)
    assumed = [edge.name for edge in edges if edge.length_assumed]
    if assumed and values.length_unit != _UNIT_AS_READ:
        findings.assume(
            f"By the workbook, lengths that have no unit in the model are in {values.length_unit}, "
            f"not {_UNIT_AS_READ}: {some(assumed)}."
        )
    for field, what in (
        ("miles", "length"),
        ("underground", "construction"),
        ("has_switch", "existing switch"),
        ("can_fail", "liability to damage"),
        ("exposure", "exposure"),
    ):
        pairs = zip(modelled, edges, strict=True)
        if changed := [new.name for old, new in pairs if getattr(old, field) != getattr(new, field)]:
            findings.assume(f"The workbook overrides the model's {what} for {some(changed)}.")
    if declared := [f"a {row.get('device')} on {name}" for name, row in rows.items() if row.get("device")]:
        findings.assume(f"The workbook declares these devices: {some(declared)}.")
    return edges


def _with_settings(edge: Edge, values: StudySettings) -> Edge:
    if edge.length_assumed and values.length_unit != _UNIT_AS_READ:
        edge = replace(edge, miles=edge.miles * MILES_IN[values.length_unit] / MILES_IN[_UNIT_AS_READ])
    if edge.balance_limit < 1:
        edge = replace(edge, balance_limit=values.balance_limit)
    return edge


def _corrected(edge: Edge, row: Row) -> Edge:
    underground, miles = row.get("underground", edge.underground), row.get("miles", edge.miles)
    exposed = edge.kind == "line" and miles > 0 and not (underground or edge.secondary)
    as_modelled = underground == edge.underground and (miles > 0) == (edge.miles > 0)
    corrected = replace(
        with_declared_devices(edge, row),
        miles=miles,
        length_assumed=edge.length_assumed and row.get("miles") is None,
        underground=underground,
        can_fail=row.get("can_fail", edge.can_fail if as_modelled else exposed),
        exposure=row.get("exposure", edge.exposure),
    )
    if row.get("can_fail") and corrected.miles == 0 and not edge.can_fail:
        row.fault("miles", f"{edge.name} has no length, and storms do damage by the mile. Type one")
    return corrected
