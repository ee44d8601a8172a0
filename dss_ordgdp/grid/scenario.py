"""One storm's damage."""

from dataclasses import dataclass

from .design import Design

Term = tuple[str, int, float]  # name, phase, coefficient


@dataclass(frozen=True)
class Restriction:
    """A linear limit on how one scenario may be operated, learnt from AC power flow.

        Σ flows + Σ outputs + Σ sizes + Σ served ≤ upper,   while every edge of `while_closed` is in service

    With no terms and `upper` below zero, it forbids having all of `while_closed` in service.
    """

    upper: float
    flows: tuple[Term, ...] = ()  # kW on an edge, positive from `from_bus` to `to_bus`
    outputs: tuple[Term, ...] = ()  # kW from a site or an existing source
    sizes: tuple[Term, ...] = ()  # kW bought at a site; coefficients are never positive
    served: tuple[tuple[str, float], ...] = ()  # load and coefficient, counted when the load is served
    while_closed: tuple[str, ...] = ()
    reason: str = ""

    @property
    def bars_one_edge(self) -> bool:
        has_terms = self.flows or self.outputs or self.sizes or self.served
        return self.upper < 0 and len(self.while_closed) == 1 and not has_terms


@dataclass(frozen=True)
class Scenario:
    id: str
    damaged: tuple[str, ...] = ()  # the paper's D: out unless hardened
    damaged_if_hardened: tuple[str, ...] = ()  # D′: those of D that are out under any treatment
    restrictions: tuple[Restriction, ...] = ()

    # Line and treatment, where that treatment fails and a stronger one on offer does not.
    damaged_if_treated: tuple[tuple[str, str], ...] = ()

    def lines_out(self, design: Design) -> frozenset[str]:
        """The lines that this storm takes out of the upgraded feeder."""
        failing = {*self.damaged_if_hardened}
        failing.update(
            line for line, name in self.damaged_if_treated if design.treatments.get(line, name) == name
        )
        return frozenset(line for line in self.damaged if line not in design.hardened or line in failing)
