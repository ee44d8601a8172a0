"""Everything that a planner specifies: the feeder, the options, the storms and the criteria."""

from dataclasses import dataclass

from dss_ordgdp.settings import AcLimits, Cover, Economics, Hazard, Settings

from .customers import BUILT_IN_INTERRUPTION_COSTS, InterruptionCost
from .design import Design
from .network import Network
from .options import Options
from .scenario import Scenario


@dataclass(frozen=True)
class Study:
    network: Network
    options: Options
    settings: Settings = Settings()
    hazard: Hazard | None = Hazard()  # None for RDT files, which bring their scenarios
    ac_limits: AcLimits = AcLimits()
    own_scenarios: tuple[Scenario, ...] = ()  # planned for beside the drawn ones
    own_design: Design | None = None  # the planner's, to compare with ours
    currency: str = "$"
    assumptions: tuple[str, ...] = ()  # whole sentences; each reaches the report
    warnings: tuple[str, ...] = ()  # the few that belong on its first screen
    inherited_limits: tuple[str, ...] = ()  # limits widened to what the undamaged feeder needs
    economics: Economics = Economics()
    interruption_costs: tuple[InterruptionCost, ...] = BUILT_IN_INTERRUPTION_COSTS
    cover: Cover = Cover()
    coordinate_system: str = ""  # of the buses' coordinates, as PROJ reads it; empty where none is named
