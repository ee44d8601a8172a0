"""Everything that a planner specifies: the feeder, the options, the storms and the criteria."""

from dataclasses import dataclass
from typing import Literal

from .design import Design
from .network import Network
from .options import Options
from .problem import Criteria
from .scenario import Scenario

Algorithm = Literal["auto", "extensive", "sbd", "greedy", "vns", "sbvnds"]
AcMode = Literal["enforce", "check", "off"]


@dataclass(frozen=True)
class Settings:
    """What both a flag and the workbook can set. Each name is its flag's."""

    scenarios: int = 100
    seed: int = 0
    damage_rate: float = 0.1
    hardened_ratio: float = 0.0
    critical_share: float = 0.98
    other_share: float = 0.5
    risk: float = 0.0
    skip_unfixable: bool = False
    confidence: float | None = None
    budget: float | None = None
    algorithm: Algorithm = "auto"
    gap: float = 0.001
    time_limit: float = 600.0
    ac: AcMode = "enforce"

    @property
    def criteria(self) -> Criteria:
        return Criteria(self.critical_share, self.other_share, self.risk, self.skip_unfixable)


@dataclass(frozen=True)
class Fragility:
    """A pole's lognormal chance of failure against wind speed (mph) or radial ice (inches)."""

    median: float
    spread: float  # standard deviation of the logarithm
    hardened_median: float
    hardened_spread: float
    intensity: float  # of the median storm, where there is no grid
    span_ft: float = 150.0


@dataclass(frozen=True)
class Hazard:
    """`per_mile` is the paper's ice model, driven by `Settings.damage_rate` and `hardened_ratio`."""

    kind: Literal["per_mile", "wind", "ice"] = "per_mile"
    # Illustrative: each fails about one ordinary mile in ten, as the default damage rate does.
    wind: Fragility = Fragility(130.0, 0.2, 170.0, 0.2, 75.0)
    ice: Fragility = Fragility(2.0, 0.35, 3.2, 0.35, 0.75)
    storm_spread: float = 0.0  # standard deviation of the logarithm of a storm's strength; 0: all alike
    grid_name: str = ""  # an ESRI ASCII grid of intensity, as the user named it
    # That grid, read along the lines that it covers: line, share of the line's length, intensity there.
    line_intensity: tuple[tuple[str, float, float], ...] = ()


@dataclass(frozen=True)
class AcLimits:
    normal_min_pu: float = 0.95  # ANSI C84.1 service range A
    normal_max_pu: float = 1.05
    storm_min_pu: float = 0.917  # range B
    storm_max_pu: float = 1.058
    unbalance: float = 0.03
    loading: float = 1.0  # of the emergency rating
    generator_power_factor: float = 0.8
    substation_power_factor: float = 0.8
    # A nearly idle substation has no meaningful power factor: kvar under this share of its normal kVA pass.
    substation_idle_kvar: float = 0.1
    # How much worse an inherited breach may get before it fails.
    inherited_voltage_pu: float = 0.005
    inherited_unbalance: float = 0.005
    inherited_loading: float = 0.05
    inherited_power_factor: float = 0.02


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
