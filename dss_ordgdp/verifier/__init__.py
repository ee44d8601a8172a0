"""Checks an answer by plain arithmetic. It shares no code with the optimiser."""

from .checks import VerificationError, design_faults, lossless_flows, operation_faults, verify

__all__ = ["VerificationError", "design_faults", "lossless_flows", "operation_faults", "verify"]
