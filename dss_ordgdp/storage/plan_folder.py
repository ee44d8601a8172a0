"""What a plan folder holds, and reading it again."""

import contextlib
import gzip
import json
import math
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import PHASE_NAMES, Design, Plan, Problem, per_phase
from dss_ordgdp.report import plan_files
from dss_ordgdp.support.codec import decode, encode, json_bytes
from dss_ordgdp.verifier import design_faults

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
    keys = ("hardened", "new_lines", "switches", "generators")
    if wrong := [key for key in keys if not isinstance(document.get(key), list)]:
        raise InputError(*(f'{path}: "{key}" must be there, as a list. Write [] for none.' for key in wrong))
    lines = {name.lower(): name for name in problem.edge} | {name: name for name in problem.edge}
    hardened, new_lines, switches = (
        frozenset(
            lines.get(name, lines.get(name.lower().removeprefix("line."), name))
            for name in _texts(document[key])
        )
        for key in keys[:3]
    )
    design = Design(hardened, new_lines, switches, _generators(path, document["generators"], problem))
    if faults := [f"{path}: {fault}." for fault in design_faults(problem, design)]:
        raise InputError(
            *faults,
            "A design can hold only what the study offers. Correct it, or plan again with more on offer.",
        )
    return design


def _texts(values: list[Any]) -> list[str]:
    return [str(value).strip() for value in values]


def _generators(path: Path, entries: list[Any], problem: Problem) -> dict[str, Any]:
    sites = {site.name.lower(): site.name for site in problem.options.sites}
    sites |= {site.name: site.name for site in problem.options.sites}
    sizes_kw = {}
    for position, entry in enumerate(entries):
        try:
            name, given_kw = str(entry["site"]).strip(), {key.lower(): kw for key, kw in entry["kw"].items()}
            name = sites.get(name, sites.get(name.lower(), name))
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
