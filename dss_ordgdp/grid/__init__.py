"""The vocabulary that all other packages share. It imports only `settings` and `support`."""

from .ac_results import NORMAL_DAY, CaseResult, Enforcement, UnitOutput, Validation, Violation
from .design import Design, Operation
from .network import (
    NO_POWER,
    PHASE_NAMES,
    Bus,
    Edge,
    Load,
    Network,
    PerPhase,
    Phases,
    Source,
    per_phase,
    phase_text,
)
from .options import NewLine, Options, Section, Site
from .plan import Evaluation, Plan, Reason, Reliability, Sweep, SweepPoint
from .problem import Problem, Solution
from .scenario import Restriction, Scenario
from .study import Study

__all__ = [
    "NORMAL_DAY",
    "NO_POWER",
    "PHASE_NAMES",
    "Bus",
    "CaseResult",
    "Design",
    "Edge",
    "Enforcement",
    "Evaluation",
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
    "Scenario",
    "Section",
    "Site",
    "Solution",
    "Source",
    "Study",
    "Sweep",
    "SweepPoint",
    "UnitOutput",
    "Validation",
    "Violation",
    "per_phase",
    "phase_text",
]
