"""A design and its storms as DSS text, laid over the user's own files.

`Save Circuit` loses voltage bases and open switches, so nothing of the user's model is ever rewritten.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from dss_ordgdp.grid import PHASE_NAMES, Design, Network, Options, phase_text
from dss_ordgdp.grid.devices import device_text, tie_text
from dss_ordgdp.opendss.engine import SNAPSHOT_COMMANDS
from dss_ordgdp.opendss.files.model_files import ModelFiles
from dss_ordgdp.opendss.files.syntax import command_word, quoted
from dss_ordgdp.opendss.notes import some_of

from .baseline import Baseline
from .new_elements import NewElements, following_legs
from .safe_names import comment
from .storm_state import Leg, StormState

MASTER = "Master.dss"
UNCHANGED = "unchanged.dss"
UPGRADES = "upgrades.dss"
STORM_FOLDER = "scenarios"
_NEUTRAL_NODE = 4


@dataclass(frozen=True)
class Step:
    sentence: str
    commands: tuple[str, ...] = ()
    is_action: bool = False  # something that the operator does beyond switching lines


def fixed_files(files: ModelFiles) -> dict[str, bytes]:
    """The part of a plan's feeder folder that no design changes."""
    unchanged = Step(
        "The feeder as it is today, ready to solve.",
        ("Clear", f"Redirect {quoted(files.entry)}", *files.setup, *SNAPSHOT_COMMANDS),
    )
    fresh = Step(
        "The next solution starts afresh. OpenDSS would start a new bus from whatever is in its memory.",
        ("Init",),
    )
    master = Step(
        "The upgraded feeder on a normal day.", (f"Redirect {UNCHANGED}", f"Redirect {UPGRADES}", "Solve")
    )
    return files.tree() | {UNCHANGED: _text([unchanged, fresh]).encode(), MASTER: _text([master]).encode()}


def storm_file(scenario_id: str, text: str) -> bytes:
    """`Writer.storm` under a title, which is all that tells apart storms with the same state."""
    return f"{comment(f'Storm {scenario_id}. Compile this file alone to solve it.')}\n\n{text}".encode()


def _text(steps: Iterable[Step]) -> str:
    return "\n".join("\n".join([comment(step.sentence), *step.commands, ""]) for step in steps)


def _each(command: str, elements: Iterable[str]) -> tuple[str, ...]:
    return tuple(f"{command} {command_word(element)}" for element in elements)


class Writer:
    def __init__(self, files: ModelFiles, network: Network, options: Options, baseline: Baseline) -> None:
        self._files, self._network, self._options, self._baseline = files, network, options, baseline
        self._edges = network.edge | {new.edge.name: new.edge for new in options.new_lines}
        self.elements = NewElements(network, options, baseline)

    def upgrades(self, design: Design) -> str:
        title = Step("What the plan buys. The rest of the feeder is as the user's own files define it.")
        how = {line: f" by {name}" for line, name in design.treatments.items()}
        hardened = [
            Step(f"Harden {self.elements.of_edge(line)}{how.get(line, '')}. Its impedance does not change.")
            for line in sorted(design.hardened)
        ]
        backups = [
            Step(
                f"Install a backup generator of {backup.units.kw:,.6g} kW and a transfer switch at load {backup.load}."
            )
            for backup in self._options.backups
            if backup.load in design.backups
        ]
        return _text(
            [
                title,
                *hardened,
                *self._new_lines(design),
                *self._switches(design),
                *self._sites(design),
                *backups,
            ]
        )

    def storm(self, design: Design, state: StormState) -> str:
        start = Step("The upgraded feeder.", (f"Redirect ../{UNCHANGED}", f"Redirect ../{UPGRADES}"))
        steps = self.steps(design, state, self.installed(design))
        return _text([start, *steps, Step("The power flow.", ("Solve",))])

    def commands(self, design: Design, state: StormState) -> list[str]:
        """Those of a storm's file, between the upgrades and the power flow."""
        return [
            command for step in self.steps(design, state, self.installed(design)) for command in step.commands
        ]

    def installed(self, design: Design) -> set[str]:
        """The generator elements that `upgrades` defines."""
        return {
            self.elements.of_leg(leg) for site in design.generator_kw for leg in self._site_legs(design, site)
        }

    def steps(self, design: Design, state: StormState, defined: set[str]) -> list[Step]:
        """From the normal day to `state`. `defined` are the generator elements that exist already."""
        return [
            *self._switching(design, state),
            *self._disconnections(state),
            *(
                Step(f"Put load {name} on its backup.", self.elements.transfer(name))
                for name in state.on_backup
            ),
            *self._neutrals(state),
            *self._units(state, defined),
            *self._regulators(state),
            *self._capacitors(state),
        ]

    def _new_lines(self, design: Design) -> Iterator[Step]:
        for new in self._options.new_lines:
            if (edge := new.edge).name in design.new_lines:
                element = self.elements.of_edge(edge.name)
                commands = [f"New {element} {self.elements.line_properties(new)}"]
                sentence = f"Build {edge.name}, {edge.miles:.3g} miles from {edge.from_bus} to {edge.to_bus}"
                if edge.normally_open:
                    commands += self._opening(edge.name)
                yield Step(
                    sentence + (", as a normally open tie." if edge.normally_open else "."), tuple(commands)
                )

    def _switches(self, design: Design) -> Iterator[Step]:
        for line in sorted(design.switches & (self._network.edge.keys() | design.new_lines)):
            for terminal in design.terminals_of(line):
                position = "open" if self._edges[line].normally_open else "closed"
                command = (
                    f"New {self.elements.of_switch(line, terminal)} "
                    f"switchedobj={command_word(self.elements.of_edge(line))} "
                    f"switchedterm={terminal} normal={position}"
                )
                # `state=closed` would also close any one conductor that the model has open.
                command += " state=open" if position == "open" else ""
                reopening = self._files.open_commands.get(line, ())  # in OpenDSS 11, any new control does
                place = f"{line} at bus {self._edges[line].bus_at(terminal)}"
                yield Step(f"Fit a normally {position} switch to {place}.", (command, *reopening))

    def _site_legs(self, design: Design, name: str) -> list[Leg]:
        bus = self._network.bus[next(site.bus for site in self._options.sites if site.name == name)]
        size_kw = design.generator_kw[name]
        nodes = {node: k for node, k in self._baseline.phase_of_nodes(bus).items() if size_kw[k] > 0}
        return following_legs(name, bus, nodes, size_kw)

    def _sites(self, design: Design) -> Iterator[Step]:
        for name, size_kw in sorted(design.generator_kw.items()):
            sizes = ", ".join(f"{kw:,.1f} kW on phase {PHASE_NAMES[k]}" for k, kw in enumerate(size_kw) if kw)
            commands = tuple(
                f"New {self.elements.of_leg(leg)} {self.elements.leg_properties(leg)} enabled=no"
                for leg in self._site_legs(design, name)
            )
            yield Step(f"Install generator {name}, off on a normal day: {sizes or 'no size'}.", commands)

    def _opening(self, edge: str) -> list[str]:
        """`Disable` would be shorter, but leaves voltages undefined in about a quarter of all storms."""
        element = self.elements.of_edge(edge)
        return [f"Open {command_word(element)} {terminal}" for terminal in self._terminals(edge, element)]

    def _terminals(self, edge: str, element: str) -> list[int]:
        """All of them, but for a transformer that feeds several buses: each edge is then one winding."""
        numbers = range(1, self._baseline.terminals.get(element, 2) + 1)
        further = [number for number in numbers if f"{element}#{number}" in self._network.edge]
        if not further:
            return list(numbers)
        own = [number for number in further if edge == f"{element}#{number}"]
        return own or [number for number in numbers[1:] if number not in further]

    def _switching(self, design: Design, state: StormState) -> Iterator[Step]:
        def by_hand(edge: str) -> tuple[str, ...]:
            controls = self._baseline.switch_controls.get(self.elements.of_edge(edge), ())
            new = [self.elements.of_switch(edge, terminal) for terminal in design.terminals_of(edge)]
            return _each("Disable", (*controls, *new))

        if state.damaged:
            commands = tuple(c for edge in state.damaged for c in (*by_hand(edge), *self._opening(edge)))
            yield Step("The storm takes these out.", commands)
        for edge, terminal in state.open_devices:
            is_line = self._edges[edge].kind == "line"
            opening = (
                [f"Open {command_word(self.elements.of_edge(edge))} {terminal}"]
                if is_line
                else self._opening(edge)
            )
            commands = () if edge in state.damaged else (*by_hand(edge), *opening)
            yield Step(f"Open {device_text(self._edges[edge], terminal, design)}.", commands)
        for edge in state.opened:
            yield Step(f"Open the switch on {edge}.", (*by_hand(edge), *self._opening(edge)))
        for edge in state.closed:
            element = command_word(self.elements.of_edge(edge))
            closing = self._files.close_commands.get(edge) or (f"Close {element} 1", f"Close {element} 2")
            sentence = f"Close the tie {tie_text(self._edges[edge], design)}."
            yield Step(sentence, tuple(dict.fromkeys((*by_hand(edge), *closing))))

    def _disconnections(self, state: StormState) -> Iterator[Step]:
        if state.earthed:
            commands = tuple(self.elements.earthing(bus, node) for bus, node in state.earthed)
            yield Step("Dead parts with no path to earth get one, or OpenDSS could not solve them.", commands)
        if state.loads_dropped:
            commands = _each("Disable", (f"load.{name}" for name in state.loads_dropped))
            yield Step("These loads have lost a phase that they need.", commands)
        if state.loads_shed:
            kw = sum(self._network.load[name].total_kw for name in state.loads_shed)
            commands = _each("Disable", (f"load.{name}" for name in state.loads_shed))
            yield Step(f"Shed {kw:,.1f} kW of load ({some_of(state.loads_shed)}).", commands, True)
        if state.sources_off:
            sentence = "Existing generation that has lost the grid, or that is dispatched below."
            yield Step(sentence, _each("Disable", state.sources_off))
        if state.sources_curtailed:
            sentence = f"Switch off existing generation ({some_of(state.sources_curtailed)})."
            yield Step(sentence, _each("Disable", state.sources_curtailed), True)

    def _neutrals(self, state: StormState) -> Iterator[Step]:
        for bus in dict.fromkeys(leg.bus for leg in state.legs if leg.forming):
            if self._baseline.node(bus, _NEUTRAL_NODE):
                command = self.elements.bonding(bus, _NEUTRAL_NODE)
                yield Step(f"The generator at bus {bus} earths the neutral there.", (command,))

    def _units(self, state: StormState, defined: set[str]) -> Iterator[Step]:
        groups: dict[tuple[str, bool], list[Leg]] = {}
        for leg in state.legs:
            if leg.running:
                groups.setdefault((leg.unit, leg.forming), []).append(leg)
        for (unit, forming), legs in groups.items():
            set_point_pu = state.set_points_pu.get(unit, 1.0)
            commands = tuple(
                f"{'Edit' if (element := self.elements.of_leg(leg)) in defined else 'New'} {element} "
                f"{self.elements.leg_properties(leg, set_point_pu)} enabled=yes"
                for leg in legs
            )
            if forming:
                phases = phase_text(tuple(sorted({phase for leg in legs for phase in leg.phases})))
                duty = f"grid-forming on {'phases' if len(phases) > 1 else 'phase'} {phases}, at {set_point_pu:.3f} pu"
            else:
                duty = "at " + "; ".join(
                    f"{leg.kw:,.1f} kW and {leg.kvar:,.1f} kvar on {phase_text(leg.phases)}" for leg in legs
                )
            yield Step(f"Run {unit} {duty}.", commands, True)

    def _regulators(self, state: StormState) -> Iterator[Step]:
        for name, position in sorted(state.taps.items()):
            regulator = self._baseline.regulators[name]
            tap_pu = 1 + position * regulator.step_pu
            setting = f"Edit {command_word(name)} wdg={regulator.winding} tap={tap_pu:.8g}"
            where = f"tap {position:+d}" if position else "neutral"
            sentence = f"Hold regulator {name.partition('.')[2]} at {where}."
            yield Step(sentence, (*_each("Disable", regulator.controls), setting), True)

    def _capacitors(self, state: StormState) -> Iterator[Step]:
        for name, steps in sorted(state.capacitor_steps.items()):
            bank, word = self._baseline.capacitors[name], command_word(name)
            states = " ".join("1" if step < steps else "0" for step in range(bank.steps))
            where = {bank.steps: "on", 0: "off"}.get(steps, f"at {steps} of its {bank.steps} steps")
            commands = (*_each("Disable", bank.controls), f"Close {word} 1", f"Edit {word} states=[{states}]")
            yield Step(f"Hold capacitor {name.partition('.')[2]} {where}.", commands, True)
