"""The vocabulary that all other packages share. It imports only `settings` and `support`."""

from . import kinds  # noqa: F401  # it fills KINDS
from .ac_results import NORMAL_DAY, CaseResult, Enforcement, UnitOutput, Validation, Violation
from .design import KINDS, Design, Kind, Operation, Upgrade
from .generator_sizes import GeneratorUnit, UnitSet
from .network import (
    NO_POWER,
    PHASE_NAMES,
    Bus,
    Device,
    Edge,
    Load,
    Network,
    PerPhase,
    Phases,
    Source,
    per_phase,
    phase_text,
)
from .options import Backup, NewLine, Options, Section, Site, Treatment
from .plan import Evaluation, Plan, Reason, Reliability, SampleShare, Sweep, SweepPoint
from .problem import Problem, Solution
from .scenario import Restriction, Scenario
from .study import Study
from .worth import AcSample, Benefit, FuelNeed, Outages, PickupCheck, Project, Sensitivity, StormOutage, Worth

__all__ = [
    "KINDS",
    "NORMAL_DAY",
    "NO_POWER",
    "PHASE_NAMES",
    "AcSample",
    "Backup",
    "Benefit",
    "Bus",
    "CaseResult",
    "Design",
    "Device",
    "Edge",
    "Enforcement",
    "Evaluation",
    "FuelNeed",
    "GeneratorUnit",
    "Kind",
    "Load",
    "Network",
    "NewLine",
    "Operation",
    "Options",
    "Outages",
    "PerPhase",
    "Phases",
    "PickupCheck",
    "Plan",
    "Problem",
    "Project",
    "Reason",
    "Reliability",
    "Restriction",
    "SampleShare",
    "Scenario",
    "Section",
    "Sensitivity",
    "Site",
    "Solution",
    "Source",
    "StormOutage",
    "Study",
    "Sweep",
    "SweepPoint",
    "Treatment",
    "UnitOutput",
    "UnitSet",
    "Upgrade",
    "Validation",
    "Violation",
    "Worth",
    "per_phase",
    "phase_text",
]
