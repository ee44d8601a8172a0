"""What a run has understood of its inputs, said before the work begins."""

from dss_ordgdp.grid import Study
from dss_ordgdp.grid.arrays import NetworkArrays
from dss_ordgdp.grid.feeders import safe_loads
from dss_ordgdp.support.phrases import counted, percent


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
