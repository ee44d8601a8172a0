"""The vocabulary that all other packages share. It imports only `settings` and `support`."""

from .ac_results import NORMAL_DAY, CaseResult, Enforcement, UnitOutput, Validation, Violation
from .design import Design, Operation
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

__all__ = [
    "NORMAL_DAY",
    "NO_POWER",
    "PHASE_NAMES",
    "Backup",
    "Bus",
    "CaseResult",
    "Design",
    "Device",
    "Edge",
    "Enforcement",
    "Evaluation",
    "GeneratorUnit",
    "Load",
    "Network",
    "NewLine",
    "Operation",
    "Options",
    "PerPhase",
    "Phases",
    "Plan",
    "Problem",
    "Reason",
    "Reliability",
    "Restriction",
    "SampleShare",
    "Scenario",
    "Section",
    "Site",
    "Solution",
    "Source",
    "Study",
    "Sweep",
    "SweepPoint",
    "Treatment",
    "UnitOutput",
    "UnitSet",
    "Validation",
    "Violation",
    "per_phase",
    "phase_text",
]
