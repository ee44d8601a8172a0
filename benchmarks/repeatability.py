"""Checks that plans and a sweep are the same but for times: `python -m benchmarks.repeatability -h`.

Each is made under several counts of jobs, hash seeds and speeds of the clock. The exit code is 1 if any file differs.
"""

import argparse
import csv
import gzip
import io
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import openpyxl


class Conditions(NamedTuple):
    jobs: int
    hash_seed: int
    clock_speed: float


CONDITIONS = (Conditions(1, 1, 1), Conditions(2, 2, 1), Conditions(2, 1, 3))

# Python imports this at the start of every process, the workers included. HiGHS keeps its own clock.
_FAST_CLOCK = """
import time
for name, origin in {origins!r}.items():
    setattr(time, name, lambda real=getattr(time, name), origin=origin: origin + {speed!r} * (real() - origin))
"""
_TIME_COLUMN = re.compile(r"seconds|\(s\)$", re.IGNORECASE)
_TIME_IN_TEXT = re.compile(rb'(?<=seconds":) ?[\d.e-]+|[\d,.]+(?= s\b)')


def differences(
    command: Sequence[object], folder: Path, conditions: Sequence[Conditions] = CONDITIONS
) -> list[str]:
    """The files of which a later run's differ from the first's. The runs are left in `folder`."""
    first, *others = (_run(command, folder / str(number), each) for number, each in enumerate(conditions))
    return [
        f"{name} under {each}"
        for each, files in zip(conditions[1:], others, strict=True)
        for name in sorted(first.keys() | files.keys())
        if first.get(name) != files.get(name)
    ]


def _run(command: Sequence[object], out: Path, conditions: Conditions) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as scratch:
        origins = {name: getattr(time, name)() for name in ("time", "monotonic", "perf_counter")}
        clock = _FAST_CLOCK.format(origins=origins, speed=conditions.clock_speed)
        Path(scratch, "sitecustomize.py").write_text(clock, encoding="utf-8")
        path = os.pathsep.join(filter(None, (scratch, os.environ.get("PYTHONPATH"))))
        arguments = ["-m", "dss_ordgdp", *command, "--jobs", conditions.jobs, "--out", out]
        ended = subprocess.run(
            [sys.executable, *map(str, arguments)],
            env=os.environ | {"PYTHONPATH": path, "PYTHONHASHSEED": str(conditions.hash_seed)},
            capture_output=True,
        )
    if ended.returncode not in (0, 4):  # a plan that fails AC is written too
        raise RuntimeError(ended.stderr.decode(errors="replace"))
    return {
        file.relative_to(out).as_posix(): without_times(file) for file in out.rglob("*") if file.is_file()
    }


def without_times(file: Path) -> object:
    content = file.read_bytes()
    if file.suffix == ".xlsx":
        return {sheet.title: _table(sheet.values) for sheet in openpyxl.load_workbook(file)}
    if file.suffix == ".csv":
        return _table(csv.reader(io.StringIO(content.decode(errors="replace"), newline="")))
    if file.name == "files.json":  # its hashes are of the other files, times and all
        return re.sub(rb"[0-9a-f]{64}", b"", content)
    return _TIME_IN_TEXT.sub(b"", gzip.decompress(content) if file.suffix == ".gz" else content)


def _table(rows: Iterable[Sequence[object]]) -> list[list[bytes]]:
    table, times = [], set[int]()
    for row in rows:
        table.append(
            [_TIME_IN_TEXT.sub(b"", str(cell).encode()) for at, cell in enumerate(row) if at not in times]
        )
        times |= {at for at, cell in enumerate(row) if len(str(cell)) < 20 and _TIME_COLUMN.search(str(cell))}
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to `plan` and `sweep`.")
    parser.add_argument("master", type=Path)
    parser.add_argument("study", type=Path)
    parser.add_argument("--rules", nargs="+", default=["paper", "field"])
    parser.add_argument(
        "--vary", default="other-share=0.3,0.4,0.5", help="for the sweep, under the first rules"
    )
    parser.add_argument("--keep", type=Path, help="a folder for the results")
    options, flags = parser.parse_known_args()
    given = [options.master, "--study", options.study, "--gap", 0.01, "--time-limit", 10_000, *flags]
    commands = {f"plan-{rules}": ["plan", *given, "--rules", rules] for rules in options.rules}
    commands["sweep"] = ["sweep", *given, "--rules", options.rules[0], "--vary", options.vary]
    differs = False
    with tempfile.TemporaryDirectory() as scratch:
        for name, command in commands.items():
            found = differences(command, (options.keep or Path(scratch)) / name)
            print(f"{name}: {'DIFFERS in' if found else 'the same'}", *found, sep="\n  ", flush=True)
            differs |= bool(found)
    sys.exit(differs)


if __name__ == "__main__":
    main()
