"""Solves DSS files in EPRI's own OpenDSS, which is what users open them in, and in the engine that we use.

EPRI's library prints, changes the working folder and can abort, so this file runs itself as a script for it.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Solved:
    converged: bool
    node_pu: dict[str, float]  # to earth, by `bus.node`
    kv_ln: dict[str, float]  # the base of each bus
    load_kw: dict[str, float]  # drawn by each enabled load


def solve_in_epri_engine(files):
    """One `Solved` for each file, which must end by solving."""
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder) / "solved.json"
        paths = json.dumps([str(Path(file).resolve()) for file in files])
        ended = subprocess.run(
            [sys.executable, __file__, answer], input=paths.encode(), capture_output=True, check=False
        )
        assert answer.is_file(), (ended.stdout + ended.stderr).decode(errors="replace")[-2000:]
        return [Solved(*fields) for fields in json.loads(answer.read_text(encoding="utf-8"))]


def solve_in_our_engine(files):
    """The same from DSS-Extensions, in this process."""
    from opendssdirect import dss

    def solve(file):
        with contextlib.chdir(file.parent):
            dss.Text.Command(f'Compile "{file}"')
        kv_ln = {}
        for position, bus in enumerate(dss.Circuit.AllBusNames()):
            dss.Circuit.SetActiveBusi(position)
            kv_ln[bus] = dss.Bus.kVBase()
        node_pu = dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True))
        load_kw = {load.Name(): sum(dss.CktElement.Powers()[::2]) for load in dss.Loads}
        return Solved(dss.Solution.Converged(), node_pu, kv_ln, load_kw)

    dss.Basic.AllowEditor(False)
    return [solve(Path(file).resolve()) for file in files]


def _solve_here(dss, file):
    dss.text(f'Compile "{file}"')
    kv_ln, load_kw = {}, {}
    for position, bus in enumerate(dss.circuit.buses_names):
        dss.circuit.set_active_bus_i(position)
        kv_ln[bus] = dss.bus.kv_base
    names, more = dss.loads.names, dss.loads.first()  # `name` cannot decode accents
    while more:
        load_kw[names[dss.loads.idx - 1]] = sum(dss.cktelement.powers[::2])
        more = dss.loads.next()
    node_pu = dict(zip(dss.circuit.nodes_names, dss.circuit.buses_vmag_pu, strict=True))
    return bool(dss.solution.converged), node_pu, kv_ln, load_kw


if __name__ == "__main__":
    import py_dss_interface

    engine = py_dss_interface.DSS()
    engine.dssinterface.allow_forms = 0
    solved = [_solve_here(engine, file) for file in json.load(sys.stdin)]
    Path(sys.argv[1]).write_text(json.dumps(solved), encoding="utf-8")
