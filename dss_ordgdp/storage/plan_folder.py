"""What a plan folder holds, and reading it again."""

import contextlib
import gzip
import json
import math
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import KINDS, PHASE_NAMES, Design, Device, Edge, Kind, Plan, Problem, Study, per_phase
from dss_ordgdp.grid.options import PLAIN_TREATMENT
from dss_ordgdp.opendss import ModelFiles, read_feeder
from dss_ordgdp.opendss.simulation.dss_writer import UNCHANGED
from dss_ordgdp.report import plan_files
from dss_ordgdp.support.codec import decode, encode, json_bytes
from dss_ordgdp.verifier import design_faults
from dss_ordgdp.workers import Executor

from .documents import FORMAT, design_document, evaluation_document, validation_document
from .lock import held
from .manifest import RECORD

DESIGN = "design.json"
EVALUATION = "evaluation.json"
PLAN_RECORD = f"{RECORD}/plan.jsonl.gz"  # a line with the format, and a line with the whole `Plan`


def folder_files(plan: Plan, feeder_tree: Mapping[str, bytes]) -> dict[str, bytes]:
    """Every file of a plan, by path within its folder."""
    files = {f"feeder/{name}": content for name, content in feeder_tree.items()} | result_files(plan)
    if plan.evaluation:
        files[EVALUATION] = json_bytes(evaluation_document(plan.evaluation))
    return files | {DESIGN: json_bytes(design_document(plan))}


def result_files(plan: Plan) -> dict[str, bytes]:
    """The files that a new AC check or evaluation changes. design.json is not one, as it may have been edited."""
    record = f'{{"format": {FORMAT}}}\n{encode(Plan, plan)}\n'
    files = plan_files(plan) | {PLAN_RECORD: gzip.compress(record.encode(), compresslevel=3, mtime=0)}
    if plan.validation:
        files["validation.json"] = json_bytes(validation_document(plan, plan.validation))
    return files


@contextlib.contextmanager
def held_plan(folder: Path) -> Iterator[Plan]:
    """The stored plan, which no other command can replace meanwhile."""
    with held(folder) if (folder / RECORD).is_dir() else contextlib.nullcontext():
        yield load_plan(folder)


def load_plan(folder: Path) -> Plan:
    path = folder / PLAN_RECORD
    if not path.is_file():
        raise InputError(
            f"{folder}: not a plan folder, as it has no {PLAN_RECORD}. Give the --out folder of `plan`."
        )
    try:
        header, body = gzip.decompress(path.read_bytes()).decode().split("\n", 1)
        _check_format(path, json.loads(header))
        return decode(Plan, body)
    except (OSError, EOFError, ValueError, zlib.error):
        raise InputError(
            f"{path}: the file is damaged. Copy the plan folder again, or run `plan` again."
        ) from None


def lacks_devices(study: Study) -> bool:
    """The first release stored none. Since then, every feeder has at least the breaker at its head."""
    return not any(edge.devices for edge in study.network.edges)


def read_own_feeder(folder: Path, study: Study, executor: Executor) -> tuple[Study, ModelFiles]:
    """The plan's copy of the model, read as warily as any other, and `study` with the devices that it lacked."""
    if not (master := folder / "feeder" / UNCHANGED).is_file():
        raise InputError(f"{master}: there is no such file. Restore it, or run `plan` again.")
    feeder = read_feeder(master, executor)
    then, now = study.network, feeder.network
    if lost := sorted((then.edge.keys() - now.edge.keys()) | (then.load.keys() - now.load.keys())):
        raise InputError(f"{master}: the model no longer has {lost[0]}. Restore it, or run `plan` again.")
    if lacks_devices(study):
        edges = tuple(_with_devices(edge, now.edge[edge.name]) for edge in then.edges)
        study = replace(study, network=replace(then, edges=edges))
    return study, feeder.files


def _with_devices(stored: Edge, read: Edge) -> Edge:
    """The workbook's word on a switch stands."""
    devices = tuple(device for device in read.devices if stored.has_switch or device.kind == "fuse")
    declared = (Device("", origin="workbook"),) if stored.has_switch and not read.has_switch else ()
    return replace(stored, devices=devices + declared)


def is_interrupted(folder: Path) -> bool:
    try:
        return json.loads((folder / DESIGN).read_bytes())["status"] == "interrupted"
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _check_format(path: Path, document: Any) -> None:
    try:
        version = float(document.get("format", FORMAT))
    except (AttributeError, TypeError, ValueError, OverflowError):
        raise InputError(
            f'{path}: not a file of dss-ordgdp. It should begin with {{"format": {FORMAT}, …'
        ) from None
    if version > FORMAT:
        raise InputError(f"{path}: format {version:g} is from a newer dss-ordgdp. Upgrade to open it.")


def read_design(path: Path, problem: Problem) -> Design:
    """The purchases in a design.json, which the planner may have edited."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Correct it there."
        ) from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not JSON in a Unicode encoding. Save it as UTF-8.") from None
    _check_format(path, document)
    keys = [kind.json_key for kind in KINDS.values() if not kind.added_later]
    if wrong := [key for key in keys if not isinstance(document.get(key), list)]:
        raise InputError(*(f'{path}: "{key}" must be there, as a list. Write [] for none.' for key in wrong))
    line_named = _matcher(problem.edge, "line.")
    bought: dict[str, Any] = {"generator_kw": _generators(path, document["generators"], problem)}
    for kind in (kind for kind in KINDS.values() if kind.field not in bought):
        bought[kind.field] = _names(path, kind, document.get(kind.json_key, []), problem)

    def by_line(key: str, example: str) -> dict[str, Any]:
        if not isinstance(given := document.get(key, {}), dict):
            raise InputError(f'{path}: write "{key}" as {{"line": {example}}}, or leave it out.')
        return {line_named(name): value for name, value in given.items()}

    design = Design(
        **bought,
        switch_terminals=_terminals(path, by_line("switch_terminals", "[1, 2]"), bought["switches"], problem),
        treatments=_treatments(by_line("treatments", '"treatment"'), bought["hardened"], problem),
    )
    if faults := [f"{path}: {fault}." for fault in design_faults(problem, design)]:
        raise InputError(
            *faults,
            "A design can hold only what the study offers. Correct it, or plan again with more on offer.",
        )
    return design


def _matcher(names: Collection[str], prefix: str = "") -> Callable[[Any], str]:
    """Finds a name whatever its case. One that is unknown stays as typed, for the message."""
    known = {name.lower(): name for name in names} | {name: name for name in names}

    def named(typed: Any) -> str:
        text = str(typed).strip()
        return known.get(text, known.get(text.lower().removeprefix(prefix), text))

    return named


def _terminals(
    path: Path, given: dict[str, Any], switches: frozenset[str], problem: Problem
) -> dict[str, tuple[int, ...]]:
    """Where none is given, a new tie gets both ends, and another line the first that has no device."""
    terminals = {}
    for line in sorted(switches & problem.edge.keys()):
        free = [end for end in (1, 2) if not problem.edge[line].has_device_at(end)]
        usual = [1] if not problem.has_zones else free[:1] if line in problem.network.edge else [1, 2]
        ends = given.get(line, usual or [1])
        if ends not in ([1], [2], [1, 2], [2, 1]):
            raise InputError(f'{path}, switch_terminals: write [1], [2] or [1, 2] for "{line}".')
        if ends != [1]:
            terminals[line] = tuple(sorted(map(int, ends)))
    return terminals


def _names(path: Path, kind: Kind, entries: Any, problem: Problem) -> frozenset[str]:
    if kind.is_on_lines and isinstance(entries, list):
        return frozenset(map(_matcher(problem.edge, "line."), entries))
    key = kind.sits_on
    if not isinstance(entries, list) or not all(isinstance(e, dict) and key in e for e in entries):
        example = '"…"' if kind.is_on_lines else f'{{"{key}": "…"}}'
        raise InputError(f'{path}: write "{kind.json_key}" as [{example}], or [] for none.')
    named = _matcher(problem.network.load if key == "load" else kind.offers(problem.options), f"{key}.")
    return frozenset(named(entry[key]) for entry in entries)


def _treatments(given: dict[str, Any], hardened: frozenset[str], problem: Problem) -> dict[str, str]:
    """A line that names none gets that of its section's other lines, or else the cheapest."""
    treatments = {}
    for section in problem.options.sections:
        lines = [line for line in section.line_costs if line in hardened]
        treatment_named = _matcher([treatment.name for treatment in section.offered])
        named = {line: treatment_named(given[line]) for line in lines if line in given}
        usual = next(iter(named.values()), section.offered[0].name)
        for line in lines:
            if (name := named.get(line, usual)) != PLAIN_TREATMENT or section.treatments:
                treatments[line] = name
    return treatments


def _generators(path: Path, entries: list[Any], problem: Problem) -> dict[str, Any]:
    site_named = _matcher([site.name for site in problem.options.sites])
    sizes_kw = {}
    for position, entry in enumerate(entries):
        try:
            name, given_kw = site_named(entry["site"]), {key.lower(): kw for key, kw in entry["kw"].items()}
            kw = per_phase([float(given_kw.pop(phase, 0.0)) for phase in PHASE_NAMES])
            if given_kw or name in sizes_kw or not all(map(math.isfinite, kw)):
                raise ValueError
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(
                f"{path}, generators[{position}]: write each site once, "
                f'as {{"site": "…", "kw": {{"a": 0, "b": 0, "c": 0}}}}.'
            ) from None
        sizes_kw[name] = kw
    return sizes_kw
