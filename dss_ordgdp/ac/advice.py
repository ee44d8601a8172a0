"""For a case that fails: where, and what kind of equipment would cure it."""

from dss_ordgdp.grid import Violation

_CURES = {
    "undervoltage": "a line regulator or a capacitor on the way to bus {bus}, a larger conductor, or "
    "a generator or tie nearer to it",
    "overvoltage": "a shunt reactor or a line regulator near bus {bus}, or switches that cut off idle line",
    "not_energised": "a supply to bus {bus} on all its phases: a hardened line, a tie or a generator",
    "unsynchronised": "one supply for all phases at bus {bus}: a generator or tie with them all, or hardening",
    "unbalance": "single-phase regulators on the way to bus {bus}, or moving load between phases there",
    "overload": "a higher rating for {element}, or a generator or second tie beyond it",
    "generator_kw": "a higher size limit for generator {element} at bus {bus}, or a second site beside it",
    "generator_kvar": "a capacitor or shunt reactor at bus {bus}, or a higher size limit for {element}",
    "backup_kw": "correcting the kV of {element}, which draws more than its nominal kW",
    "power_factor": "a switched capacitor or shunt reactor near the substation at bus {bus}",
}


def advice_on(violations: tuple[Violation, ...]) -> tuple[str, ...]:
    """One sentence for the worst violation of each kind."""
    worst = {violation.kind: violation for violation in reversed(violations)}
    return tuple(
        f"{found.text} What would cure it: {_CURES[kind].format(bus=found.bus, element=found.element)}."
        for kind, found in sorted(worst.items(), key=lambda item: -item[1].severity)
    )


def advice_on_no_solution(reason: str) -> tuple[str, ...]:
    return (
        f"The case did not solve: {reason}. This usually means too much load on a weak supply, or controls "
        "that work against each other. A generator or tie nearer to the load would help.",
    )


def advice_on_crash(reason: str) -> tuple[str, ...]:
    return (
        f"The OpenDSS engine gave no answer: {reason}. That says nothing of the feeder. Solve this file in OpenDSS.",
    )
