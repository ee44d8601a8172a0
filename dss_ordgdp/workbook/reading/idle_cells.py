"""Warns of what was typed and has no effect."""

from collections.abc import Mapping

from dss_ordgdp.grid import Network, Options
from dss_ordgdp.settings import StudySettings
from dss_ordgdp.settings.lookup import idle_warnings
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.tables import Row
from dss_ordgdp.workbook.sheets import LINES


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
