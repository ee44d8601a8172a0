"""Judges a plan's files in plain OpenDSS, from the manual's rules. It imports nothing of the package."""

import cmath
import contextlib
import math
from collections import defaultdict

import pytest
from opendssdirect import dss

TURN = cmath.exp(2j * math.pi / 3)


def compile_alone(path):
    dss.Basic.AllowEditor(False)
    dss.Text.Command("Clear")
    dss.Text.Command("Set DefaultBaseFrequency=60")
    with contextlib.chdir(path.parent):
        dss.Text.Command(f'Compile "{path}"')
    return dss


def _bus_volts(bus):
    dss.Circuit.SetActiveBus(bus)
    pairs = dss.Bus.PuVoltage()
    return {node: complex(pairs[2 * k], pairs[2 * k + 1]) for k, node in enumerate(dss.Bus.Nodes())}


def _loads(skip, line_to_line):
    """The per-unit voltages of each load, the unbalance of their buses, and the kW that all loads draw."""
    found, kw = [], 0.0
    for load in dss.Loads:
        kw += sum(dss.CktElement.Powers()[::2])
        nodes = [node for node in dss.CktElement.NodeOrder() if node in (1, 2, 3)]
        if load.Name() not in skip:
            found.append((load.Name(), dss.CktElement.BusNames()[0].partition(".")[0], nodes))
    voltages, unbalances = {}, {}
    for name, bus, nodes in found:
        volts = _bus_volts(bus)
        for k, node in enumerate(nodes):
            across = (volts[node] - volts[nodes[k - 1]]) / math.sqrt(3) if line_to_line else volts[node]
            voltages[name, k] = abs(across)
        if all(abs(volts.get(node, 0)) > 0.7 for node in (1, 2, 3)):
            a, b, c = volts[1], volts[2], volts[3]
            unbalances[bus] = abs(a + TURN**2 * b + TURN * c) / abs(a + TURN * b + TURN**2 * c)
    return voltages, unbalances, kw


def _primary_voltages(line_to_line):
    found = {}
    for bus in dss.Circuit.AllBusNames():
        volts = {node: v for node, v in _bus_volts(bus).items() if node in (1, 2, 3)}
        nodes = list(volts)
        for k, node in enumerate(nodes if dss.Bus.kVBase() > 0.36 else ()):
            across = (volts[node] - volts[nodes[k - 1]]) / math.sqrt(3) if line_to_line else volts[node]
            found[bus, node] = abs(across)
    return found


def _loadings():
    found = {}
    for collection in (dss.Lines, dss.Transformers):
        for _ in collection:
            element = dss.CktElement
            if element.EmergAmps() > 0:
                found[element.Name()] = (
                    max(element.CurrentsMagAng()[: 2 * element.NumPhases() : 2]) / element.EmergAmps()
                )
    return found


def _generator_kva():
    """By bus and node, of every source but the substation."""
    found = defaultdict(complex)
    for collection in (dss.Vsources, dss.Generators):
        for source in collection:
            if source.Name() != "source":
                bus, *nodes = dss.CktElement.BusNames()[0].split(".")
                for node in nodes:
                    found[bus, int(node)] -= complex(*dss.CktElement.TotalPowers()[:2]) / len(nodes)
    return found


def _substation_kva():
    dss.Circuit.SetActiveElement("vsource.source")
    return -complex(*dss.CktElement.TotalPowers()[:2])


class PlainJudge:
    """With the default limits. `sizes_kw` gives each generator bus its size on nodes 1, 2 and 3."""

    def __init__(self, original, sizes_kw, line_to_line=False):
        self.sizes_kw, self.line_to_line = sizes_kw, line_to_line
        compile_alone(original).Text.Command("Solve")
        self.voltages, self.unbalances, _ = _loads((), line_to_line)
        self.primary = _primary_voltages(line_to_line)
        self.loadings, self.substation_kva = _loadings(), _substation_kva()

    def faults(self, path, shed, low, high):
        """The kinds of violation, the served kW, and the lowest and highest voltage."""
        assert compile_alone(path).Solution.Converged()
        voltages, unbalances, kw = _loads(shed, self.line_to_line)
        found = set()
        for key, pu in voltages.items():
            today = self.voltages[key]
            if not pu >= (today - 0.005 if today < low else low):
                found.add("undervoltage" if pu > 0.5 else "not_energised")
            if pu > (today + 0.005 if today > high else high):
                found.add("overvoltage")
        for kind, values, todays, limit, tolerance in (
            ("overvoltage", _primary_voltages(self.line_to_line), self.primary, high, 0.005),
            ("unbalance", unbalances, self.unbalances, 0.03, 0.005),
            ("overload", _loadings(), self.loadings, 1.0, 0.05),
        ):
            for key, value in values.items():
                if value > (todays[key] + tolerance if todays.get(key, 0) > limit else limit):
                    found.add(kind)
        for (bus, node), kva in _generator_kva().items():
            size_kw = self.sizes_kw[bus][node - 1] if bus in self.sizes_kw else math.inf
            for kind, value, share in (("generator_kw", kva.real, 1.0), ("generator_kvar", kva.imag, 0.75)):
                if abs(value) > size_kw * share * 1.0001 + 0.005:
                    found.add(kind)
        kva = _substation_kva()
        if abs(kva.imag) > max(0.75 * abs(kva.real), 0.1 * abs(self.substation_kva)):
            today = abs(self.substation_kva.real / abs(self.substation_kva))
            if today >= 0.8 or abs(kva.real / abs(kva)) < today - 0.02:
                found.add("power_factor")
        return found, kw, min(voltages.values(), default=None), max(voltages.values(), default=None)


def assert_same_verdicts(study, checked, folder, line_to_line=False, share=0.0):
    """`folder` holds the plan's files."""
    buses = {site.name: site.bus for site in study.options.sites}
    sizes_kw = {buses[name]: kw for name, kw in checked.solution.design.generator_kw.items()}
    judge = PlainJudge(folder / "feeder" / "unchanged.dss", sizes_kw, line_to_line)
    cases = [(checked.validation.normal_day, (), 0.95, 1.05)]
    for case, operation in zip(checked.validation.scenarios, checked.solution.operations, strict=True):
        cases.append((case, operation.shed, 0.917, 1.058))
    for case, shed, low, high in cases:
        found, kw, lowest, highest = judge.faults(folder / case.file, shed, low, high)
        assert found == {violation.kind for violation in case.violations}, case.id
        assert case.verdict == ("fail" if found else "pass")
        assert case.served_kw == pytest.approx(kw, rel=share, abs=1e-3)
        assert (case.vmin_pu, case.vmax_pu) == pytest.approx((lowest, highest), rel=share, abs=1e-6)
