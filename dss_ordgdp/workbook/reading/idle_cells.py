"""Warns of what was typed and has no effect."""

from collections.abc import Collection, Mapping

from dss_ordgdp.grid import Load, Network, Options, Section
from dss_ordgdp.grid.customers import BUILT_IN_INTERRUPTION_COSTS
from dss_ordgdp.settings import Hazard, Settings, StudySettings
from dss_ordgdp.settings.lookup import idle_warnings
from dss_ordgdp.settings.words import simplified
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.tables import Row, Table
from dss_ordgdp.workbook.sheets import GENERATOR_UNITS, LINES, LOADS

from .generator_units import UnitCatalog
from .prices import BACKUP_FIXED_COST

_ONLY_FIELD = "has no effect on a plan under the paper rules"


def warn_of_idle_settings(values: StudySettings, modelled: Network, findings: Findings) -> None:
    findings.warnings += idle_warnings(values).values()
    if values.length_unit != StudySettings.length_unit and not any(e.length_assumed for e in modelled.edges):
        findings.warn(
            "The setting Unit of unmarked lengths has no effect: the model gives every line's unit."
        )
    if values.balance_limit != StudySettings.balance_limit and all(
        e.balance_limit >= 1 for e in modelled.edges
    ):
        findings.warn("The setting Transformer balance limit has no effect: no transformer is subject to it.")


def warn_of_idle_lines(
    network: Network, options: Options, rows: Mapping[str, Row], findings: Findings
) -> None:
    hardenable = {line for section in options.sections for line in section.line_costs}
    exposed = {edge.name for edge in network.edges if edge.can_fail}
    for key, used_for, why in (
        ("harden_cost", hardenable, "cannot fail or may not be hardened"),
        ("switch_cost", options.switch_costs.keys(), "have a switch or may not get one"),
        ("exposure", exposed, "cannot fail in drawn storms"),
    ):
        neutral = (None, 1) if key == "exposure" else (None,)
        if idle := [
            name for name, row in rows.items() if row.get(key) not in neutral and name not in used_for
        ]:
            findings.warn(f"{LINES.column(key).title} has no effect on lines that {why}: {some(idle)}.")
    denied = (name for name, row in rows.items() if "device" in row.cells and row.get("device") is None)
    if kept := [name for name in denied if any(d.origin == "model" for d in network.edge[name].devices)]:
        findings.warn(
            f"Has device: no leaves the model's own device on {some(kept)}. "
            "Has switch: no removes a switch, recloser or relay; a fuse must go from the model."
        )


def warn_of_idle_loads(options: Options, rows: Mapping[str, Row], rules: str, findings: Findings) -> None:
    offered = {backup.load for backup in options.backups}
    why = _ONLY_FIELD if rules == "paper" else "has no effect on loads that are not critical or get no backup"
    backup_keys = ("can_add_backup", "backup_cost")
    for key in ("can_shed", *backup_keys) if rules == "paper" else backup_keys:
        typed = (name for name, row in rows.items() if row.get(key, False) is not False)
        if idle := [name for name in typed if name not in offered]:
            findings.warn(f"{LOADS.column(key).title} {why}: {some(idle)}.")


def warn_of_idle_classes(loads: Collection[Load], costs: Table) -> None:
    """Those that the user added."""
    known = {simplified(cost.customer_class) for cost in BUILT_IN_INTERRUPTION_COSTS} | {""}
    known |= set(map(simplified, {load.customer_class for load in loads}))
    if idle := {
        row.get("class"): None for row in costs.rows if simplified(row.get("class", "")) not in known
    }:
        costs.findings.warn(
            f"{costs.place}: the costs of {some(idle)} have no effect, as no load has that Customer class on Loads."
        )


def warn_of_field_prices(types: Table, units: UnitCatalog, findings: Findings) -> None:
    """For a study under the paper rules."""
    if not units.is_built_in:
        findings.warn(f"The sheet {GENERATOR_UNITS.title} {_ONLY_FIELD}.")
    if any(row.get("backup_fixed_cost") not in (None, BACKUP_FIXED_COST) for row in types.rows):
        findings.warn(f"Backup fixed cost {_ONLY_FIELD}.")


def warn_of_own_ratios(
    sections: Collection[Section],
    settings: Settings,
    hazard: Hazard,
    flags: Collection[str],
    findings: Findings,
) -> None:
    if not sections or any(section.offered[0].failure_ratio is None for section in sections):
        return
    why = "has no effect: every treatment has its own Failure ratio."
    if hazard.kind != "per_mile":
        pole, built_in = getattr(hazard, hazard.kind), getattr(Hazard(), hazard.kind)
        if (pole.hardened_median, pole.hardened_spread) != (
            built_in.hardened_median,
            built_in.hardened_spread,
        ):
            findings.warn(f"The strength of hardened poles {why}")
    elif "hardened_ratio" in flags:
        findings.warn(f"--hardened-ratio {why}")
    elif settings.hardened_ratio != Settings.hardened_ratio:
        findings.warn(f"The setting Hardened ratio {why}")
