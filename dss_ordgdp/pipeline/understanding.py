"""What a run has understood of its inputs, said before the work begins."""

from collections.abc import Collection

from dss_ordgdp.grid import Network, Study
from dss_ordgdp.grid.arrays import NetworkArrays
from dss_ordgdp.grid.feeders import safe_loads
from dss_ordgdp.grid.laterals import laterals
from dss_ordgdp.settings import Settings
from dss_ordgdp.support.phrases import counted, listed, percent


def understood(study: Study) -> str:
    network, options = study.network, study.options
    critical = [load.total_kw for load in network.loads if load.critical]
    other = [load.total_kw for load in network.loads if not load.critical]
    hazard = study.hazard and study.hazard.kind.replace("_", "-")
    parts = [
        f"{counted(len(critical), 'critical load')}, {sum(critical):,.0f} kW",
        f"{counted(len(other), 'other load')}, {sum(other):,.0f} kW",
        f"{counted(len(options.sections), 'section')} to harden",
        counted(len(options.new_lines), "tie"),
        counted(len(options.sites), "site"),
        f"{counted(len(study.own_scenarios), 'storm')} of your own",
        f"{hazard} hazard" if hazard else "no storms are drawn",
    ]
    return f"Understood: {'; '.join(parts)}."


def fuse_warnings(network: Network, settings: Settings) -> tuple[str, ...]:
    found = laterals(network) if settings.lateral_fuses == "warn" else []
    unfused = [lateral.line.name for lateral in found if not lateral.is_fused]
    if len(unfused) <= len(found) / 2:
        return ()
    return (
        f"The model has no fuse on {counted(len(unfused), 'lateral')} ({listed(unfused, 5)}), so a break there "
        "trips the trunk, and the benefit of hardening is overstated if there is one in the field. Set Lateral "
        "fuses (--lateral-fuses) to assume, or to model if there really is none.",
    )


def repair_warnings(network: Network, settings: Settings, flags: Collection[str]) -> tuple[str, ...]:
    is_set = "repair_hours" in flags or settings.repair_hours != Settings.repair_hours
    exposed = [edge for edge in network.edges if edge.can_fail]
    own = [f"{edge.name} {edge.repair_hours:g} h" for edge in exposed if edge.repair_hours is not None]
    if not (is_set and own):
        return ()
    return (
        f"Repair hours (--repair-hours) of {settings.repair_hours:g} has no effect on {len(own):,} of the "
        f"{counted(len(exposed), 'line')} that can fail, since the model's own Repair comes first "
        f"({listed(own, 5)}). That is usually for fair weather. To use yours, take Repair= out of the model.",
    )


def safe_load_warnings(study: Study) -> tuple[str, ...]:
    """A share that is met by load which no storm can cut off, such as a lump at the substation, asks for nothing."""
    if study.settings.shares_by == "feeder":
        return ()
    network = study.network
    arrays = NetworkArrays({name: k for k, name in enumerate(network.bus)}, network.edges, network.loads)
    named = {line for scenario in study.own_scenarios for line in scenario.damaged}
    drawn = study.hazard is not None and study.settings.scenarios > 0
    safe = safe_loads(network, named, drawn)
    shares = (study.settings.critical_share, study.settings.other_share)
    return tuple(
        f"{percent(safe_share)} of the {kind} load ({safe_kw:,.0f} kW) is where no storm can cut it off, such as on "
        f"the substation's bus. That meets the share of {percent(share)} by itself, so the plan does nothing for the "
        f"rest of that load. Take it out of the model, add --shares-by feeder, or raise --{kind}-share."
        for kind, share, safe_share, safe_kw in zip(
            ("critical", "other"), shares, arrays.served_shares(safe), arrays.served_kw(safe), strict=True
        )
        if 0 < share <= safe_share < 1 - 1e-9
    )
