"""Judges the storm files of a plan of the field rules in plain OpenDSS. It imports nothing of the package.

From design.json it takes only what no DSS file can say: the damage, the shares, the loads that are critical, can be
shed or have a backup, and the lines whose device the model lacks.
"""

import json
import re
from collections import defaultdict
from pathlib import Path

from opendssdirect import dss

from tests.ac.plain_verdicts import compile_alone

LIVE_PU = 0.3
CONTROLS = ("swtcontrol", "fuse", "recloser", "relay")


def switching_faults(folder, declared=()):
    """A sentence for each fault. `declared` has the line and terminal of each workbook device at a far end."""
    folder = Path(folder).resolve()
    design = json.loads((folder / "design.json").read_bytes())
    judge, files = _Judge(folder / "feeder", design, declared), {}
    for file in folder.glob("feeder/scenarios/*.dss"):
        files[re.match(r"! Storm (.*)\. Compile", file.read_text(encoding="utf-8"))[1]] = file
    return [
        f"storm {storm['id']}: {fault}"
        for storm in design["scenarios"]
        for fault in judge.faults(files[storm["id"]], storm)
    ]


def _elements(*classes):
    """Makes each one active in turn, whether or not it is enabled."""
    for name in dss.Circuit.AllElementNames():
        if name.lower().partition(".")[0] in classes:
            dss.Circuit.SetActiveElement(name)
            yield name.lower()


def _ask(element, key):
    dss.Text.Command(f'? "{element}.{key}"')
    return dss.Text.Result().lower()


class _Solved:
    def __init__(self, file):
        self.converged = compile_alone(file).Solution.Converged()
        nodes = zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True)
        self.live = {node.rpartition(".")[0] for node, pu in nodes if pu > LIVE_PU}
        self.buses, self.open, self.loads, element = {}, {}, {}, dss.CktElement
        for name in _elements("line", "transformer", "reactor"):
            buses, phases = [bus.partition(".")[0] for bus in element.BusNames()], element.NumPhases()
            if len(set(buses)) > 1:
                self.buses[name] = buses
                self.open[name] = [
                    [not element.Enabled() or element.IsOpen(end, k + 1) for k in range(phases)]
                    for end in range(1, len(buses) + 1)
                ]
        for name in _elements("load"):
            drawn_kw = sum(element.Powers()[::2]) if element.Enabled() else 0.0
            self.loads[name.partition(".")[2]] = (element.BusNames()[0].partition(".")[0], drawn_kw)

    def is_open(self, name):
        return any(map(all, self.open[name]))


class _Judge:
    def __init__(self, feeder, design, declared):
        self.design, self.normal = design, _Solved(feeder / "Master.dss")
        self.nominal_kw = {
            load.Name(): load.kW() for load in dss.Loads if self.normal.loads[load.Name()][1] > 0.001
        }
        upgrades = (feeder / "upgrades.dss").read_text(encoding="utf-8")
        self.built = dict(re.findall(r"^! Build (.*), \S+ miles .*\nNew (\S+)", upgrades, re.MULTILINE))
        self.devices = {(self._element(line), end) for line, end in declared} | self._devices()

    def _element(self, line):
        return self.built.get(line, line if line in self.normal.buses else f"line.{line}")

    def _devices(self):
        """One that no control places sits at the end nearer the source."""
        found, controlled = set(), set()
        for control in list(_elements(*CONTROLS)):
            found.add((element := _ask(control, "switchedobj"), int(_ask(control, "switchedterm"))))
            controlled |= set() if control.startswith("fuse.") else {element}
        unplaced = {
            line for line in _elements("line") if _ask(line, "switch") in ("yes", "true")
        } - controlled
        unplaced |= set(map(self._element, self.design["assumed_switches"]))
        order = self._buses_from_source()
        for element in unplaced & self.normal.buses.keys():
            places = [order.get(bus, len(order)) for bus in self.normal.buses[element]]
            found.add((element, 1 + places.index(min(places))))
        return found

    def _buses_from_source(self):
        neighbours = defaultdict(list)
        for name, buses in self.normal.buses.items():
            for bus in () if self.normal.is_open(name) else buses:
                neighbours[bus] += buses
        reached = [dss.CktElement.BusNames()[0].partition(".")[0] for _ in dss.Vsources]
        order = {}
        for bus in reached:
            if bus not in order:
                order[bus] = len(order)
                reached += neighbours[bus]
        return order

    def faults(self, file, storm):
        solved = _Solved(file)
        if not solved.converged:
            return ["it does not solve"]
        saved = set(self.design["hardened"]) - set(storm["damaged_if_hardened"])
        down = {self._element(line) for line in set(storm["damaged"]) - saved} & self.normal.buses.keys()
        on = {load for load in self.nominal_kw if solved.loads[load][1] > 0.1 * self.normal.loads[load][1]}
        return [
            *self._downed_lines(solved, down),
            *self._operated(solved, down),
            *self._loads(solved, on),
            *(() if storm["excused"] else self._shares(on)),
        ]

    def _downed_lines(self, solved, down):
        for name in sorted(down):
            if not solved.is_open(name):
                yield f"the downed {name} conducts"
            elif name.startswith("line.") and not self.normal.is_open(name):
                for end, bus in enumerate(solved.buses[name], start=1):
                    if bus in solved.live and not (
                        (name, end) in self.devices and all(solved.open[name][end - 1])
                    ):
                        yield f"the downed {name} touches the live bus {bus}"

    def _operated(self, solved, down):
        for name in sorted(solved.buses.keys() - down):
            if solved.buses[name] != self.normal.buses.get(name):
                yield f"{name} is new or has moved"
            elif not self.normal.is_open(name):  # a tie is a switch itself
                for end, (now, before) in enumerate(
                    zip(solved.open[name], self.normal.open[name], strict=True), 1
                ):
                    ends = [end] if name.startswith("line.") else [1, 2, 3]
                    if now != before and not (all(now) and any((name, k) in self.devices for k in ends)):
                        yield f"{name} is operated at terminal {end}, and not by a device"

    def _loads(self, solved, on):
        backed_up = {backup["load"] for backup in self.design["backup_generators"]}
        for load in self.nominal_kw:
            bus = solved.loads[load][0]
            if bus != self.normal.loads[load][0] and load not in backed_up:
                yield f"load {load} has moved, and has no backup"
            if load not in on and bus in solved.live and load not in self.design["sheddable_loads"]:
                yield f"load {load} is off on the live bus {bus}"

    def _shares(self, on):
        critical = self.nominal_kw.keys() & self.design["critical_loads"]
        for kind, loads in (("critical", critical), ("other", self.nominal_kw.keys() - critical)):
            on_kw, all_kw = (sum(self.nominal_kw[load] for load in some) for some in (loads & on, loads))
            if on_kw < (self.design["settings"][f"{kind}_share"] - 1e-6) * all_kw:
                yield f"only {on_kw:g} of {all_kw:g} kW of {kind} load draws power"
