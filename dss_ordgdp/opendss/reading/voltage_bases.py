"""Gives every bus a voltage base, where the model has none or a wrong one."""

from dataclasses import dataclass

from dss_ordgdp.opendss.engine import run
from dss_ordgdp.opendss.files.syntax import command_word
from dss_ordgdp.opendss.notes import Notes

from .banks import SQRT3
from .circuit import Circuit, SolvedBus
from .snapshot import Snapshot, bases_of, solve
from .tracing import Trace

# Wide enough for 120 V legs on a 240 V delta, and narrow enough to catch a line-to-line figure.
PLAUSIBLE_RATIO = 1.25


@dataclass(frozen=True)
class VoltageBases:
    kv_ln: dict[str, float]
    commands: tuple[str, ...]  # these give a freshly loaded model the same bases


def settle_bases(snapshot: Snapshot, circuit: Circuit, trace: Trace, notes: Notes) -> VoltageBases:
    bases, solved_with = dict(snapshot.kv_bases), bases_of(snapshot.engine)
    commands: list[str] = []
    if not any(bases.values()) and trace.nominal_kv_ln:
        levels = sorted({float(f"{kv * SQRT3:.5g}") for kv in trace.nominal_kv_ln.values()}, reverse=True)
        listed = ", ".join(f"{level:g}" for level in levels)
        commands += [f"Set VoltageBases=[{listed}]", "CalcVoltageBases"]
        notes.assumptions.add(
            f"The model sets no voltage bases, so those of its source and transformers are used: {listed} kV."
        )
        engine = snapshot.afresh()
        run(commands)
        bases = bases_of(engine)
    # A bus that lacks a base takes the one that the model gives to other buses of its nominal voltage.
    usual = {kv: bases[bus] for bus, kv in trace.nominal_kv_ln.items() if _is_near(bases.get(bus, 0), kv)}
    corrected = {}
    for bus, nominal in trace.nominal_kv_ln.items():
        if bus not in circuit.buses:
            bases[bus] = usual.get(nominal, nominal)
        elif not _is_near(bases[bus], nominal) and not _runs_near(circuit.buses[bus], bases[bus]):
            bases[bus] = corrected[bus] = usual.get(nominal, nominal)
            notes.assumptions.add(
                "Buses whose voltage base is missing, or far from the voltage that feeds them, are given "
                "that nominal voltage as their base {}.",
                bus,
            )
    if (commands or corrected) and not _solves(snapshot, [*commands, *_setting(corrected)]):
        # The engine's tolerance is a share of the base, and a floating neutral never settles within a small one.
        looser = {bus: kv for bus, kv in solved_with.items() if kv > PLAUSIBLE_RATIO * bases.get(bus, kv)}
        corrected |= looser
        notes.assumptions.add(
            "OpenDSS converges only with too high a base at some buses, so the plan's files keep that {}. The "
            "AC check uses their nominal voltage.",
            *looser,
        )
    return VoltageBases(bases, (*commands, *_setting(corrected)))


def _setting(kv_ln: dict[str, float]) -> list[str]:
    commands = [f"SetkVBase bus={command_word(bus)} kVLN={kv:.9g}" for bus, kv in kv_ln.items()]
    return ["MakeBusList", *commands] if commands else []


def _solves(snapshot: Snapshot, commands: list[str]) -> bool:
    engine = snapshot.afresh()
    run(commands)
    return not solve(engine)


def _is_near(kv: float, other_kv: float) -> bool:
    return other_kv / PLAUSIBLE_RATIO < kv < other_kv * PLAUSIBLE_RATIO


def _runs_near(bus: SolvedBus, kv_base: float) -> bool:
    return _is_near(max(map(abs, bus.volts.values()), default=0) / 1000, kv_base)
