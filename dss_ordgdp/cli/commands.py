"""The commands, and their exit codes."""

import contextlib
import functools
import json
import os
import sys
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

import dss_ordgdp
from dss_ordgdp.errors import InputError, NoDesignError
from dss_ordgdp.settings import FLAGS, flag
from dss_ordgdp.settings.numbers import MILES, Number

from . import messages
from .flags import Jobs, Scheduler, Solver, option, typed_number, varied_values, with_plan_flags

BAD_INPUT, NO_DESIGN, AC_FAILED, INTERRUPTED = 2, 3, 4, 130
_WHOLE = Number(whole=True)

app = typer.Typer(
    help="Least-cost storm resilience upgrades for an OpenDSS feeder, checked with AC power flow.",
    epilog="Exit codes: 0 done, 2 bad input, 3 no design, 4 the design fails its AC check, 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


Feeder = Annotated[Path, typer.Argument(metavar="FEEDER", help="The OpenDSS master file.")]
Source = Annotated[
    Path, typer.Argument(metavar="INPUT", help="An OpenDSS master file, or an RDT .json file.")
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A plan folder.")]
Out = Annotated[Path, option("DIR", "The folder to write.")]


def _command(function: Callable[..., None]) -> Callable[..., None]:
    """Registers a command, and turns the failures that a user can act on into messages and exit codes."""

    @functools.wraps(function)
    def wrapper(**arguments: Any) -> None:
        try:
            function(**arguments)
        except (InputError, NoDesignError) as error:
            typer.echo(f"Error: {error}", err=True)
            raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else NO_DESIGN) from None
        except KeyboardInterrupt as stop:
            typer.echo(f"Stopped. {stop}".strip(), err=True)
            raise typer.Exit(INTERRUPTED) from None

    return app.command()(wrapper)


def _signs_of_life() -> contextlib.AbstractContextManager[object]:
    from dss_ordgdp.support.terminal import shown_progress  # too slow to load for --help

    return shown_progress(True)


def _finish(lines: Iterable[str], warnings: Iterable[str] = (), ac_passed: bool = True) -> None:
    for warning in warnings:
        typer.echo(f"Warning: {warning}", err=True)
    for line in lines:
        typer.echo(line)
    if not ac_passed:
        raise typer.Exit(AC_FAILED)


def _finish_plan(result: dss_ordgdp.PlanResult) -> None:
    _finish(
        messages.plan_lines(result), result.warnings, result.validation is None or result.validation.passed
    )


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"dss-ordgdp {dss_ordgdp.__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@_command
@with_plan_flags
def demo(
    out: Annotated[Path, option("DIR", "The folder to write. Default: demo-plan.")] = Path("demo-plan"),
    **flags: Any,
) -> None:
    """Plan the bundled IEEE 34-bus study."""
    _finish_plan(dss_ordgdp.demo(out, progress=True, **flags))


@_command
def inspect(
    feeder: Feeder,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    map: Annotated[Path | None, option("FILE.html", "Also write a map to plan from.")] = None,
    study: Annotated[Path | None, option("FILE", "Show this workbook on the map.")] = None,
) -> None:
    """Show what was read from a feeder, assumed and left out."""
    with _signs_of_life():
        summary = dss_ordgdp.inspect(feeder, map=map, study=study)
    _finish([json.dumps(summary, indent=1)] if as_json else messages.inspection_lines(summary))
    if map:
        typer.echo(f"Wrote {map}. Open it in a web browser.", err=as_json)


@_command
def init(
    feeder: Feeder,
    out: Annotated[Path, option("STUDY.xlsx", "The workbook to write.")],
    critical: Annotated[
        list[str] | None, option("NAME,…", "Loads to mark as critical, by name, bus or transformer.")
    ] = None,
    suggest: Annotated[bool, typer.Option("--suggest", help="Propose ties and generator sites.")] = False,
    study: Annotated[
        Path | None, option("FILE", "Write a copy of this workbook, up to date with FEEDER.")
    ] = None,
    catalog: Annotated[Path | None, option("FILE", "Take the costs from this catalog.")] = None,
    section_miles: Annotated[str | None, option("MILES", "Longest section; 0 for line by line.")] = None,
    rules: Annotated[
        str | None, option("paper|field", "The workbook's Rules setting. Default: paper.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the workbook if it exists.")
    ] = False,
) -> None:
    """Write a study workbook, filled in from the feeder, and a map beside it."""
    loads = [name.strip() for names in critical or () for name in names.split(",") if name.strip()]
    with _signs_of_life():
        notes = dss_ordgdp.init(
            feeder,
            out,
            critical=loads,
            suggest=suggest,
            study=study,
            catalog=catalog,
            section_miles=None
            if section_miles is None
            else typed_number("--section-miles", section_miles, MILES),
            rules=rules,  # type: ignore[arg-type]  # it is checked there
            overwrite=overwrite,
        )
    _finish(
        [*notes, f'Wrote {out}. Fill it in, then run: dss-ordgdp plan "{feeder}" --study "{out}" --out plan']
    )


@_command
@with_plan_flags
def plan(source: Source, out: Out, **flags: Any) -> None:
    """Find the cheapest upgrades, and check them with AC power flow."""
    _finish_plan(dss_ordgdp.plan(source, out, progress=True, **flags))


@_command
def validate(folder: Folder, jobs: Jobs = None, scheduler: Scheduler = None) -> None:
    """Run the AC check again on a finished plan."""
    result = dss_ordgdp.validate(folder, jobs=jobs, scheduler=scheduler, progress=True)
    _finish(messages.validation_lines(result), result.warnings, result.passed)


@_command
def evaluate(
    folder: Folder,
    scenarios: Annotated[str, option("N", "Fresh storms to draw. Default: 1000.")] = "1000",
    seed: Annotated[int | None, option("N", "Default: the plan's. No seed gives the planned storms.")] = None,
    ac_storms: Annotated[
        str | None, option("N", "How many of those met also get an AC check. Default: as in the plan.")
    ] = None,
    design: Annotated[
        Path | None, option("FILE", "Compare with your own design: an edited design.json.")
    ] = None,
    study: Annotated[Path | None, option("FILE", "Compare with your own design in this workbook.")] = None,
    crews: Annotated[str | None, option("N", "Repair crews. Default: the plan's.")] = None,
    repair_hours: Annotated[str | None, option("H", "To repair one break. Default: the plan's.")] = None,
    switching_hours: Annotated[str | None, option("H", "To switch. Default: the plan's.")] = None,
    storms_a_year: Annotated[str | None, option("N", "How often a storm comes. Default: the plan's.")] = None,
    solver: Solver = "highs",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Try a finished plan in fresh storms."""
    typed: dict[str, Any] = {"crews": crews, "storms_a_year": storms_a_year}  # they are checked there
    typed |= {"repair_hours": repair_hours, "switching_hours": switching_hours}
    result = dss_ordgdp.evaluate(
        folder,
        scenarios=typed_number("--scenarios", scenarios, _WHOLE),
        seed=seed,
        ac_storms=None if ac_storms is None else typed_number("--ac-storms", ac_storms, _WHOLE),
        design=design,
        study=study,
        solver=solver,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
        **typed,
    )
    _finish(messages.evaluation_lines(result), result.warnings)


@_command
@with_plan_flags
def sweep(
    source: Source,
    out: Out,
    vary: Annotated[
        list[str],
        option(
            "NAME=V1,V2,…",
            f"One of {', '.join(flag(name)[2:] for name in FLAGS if FLAGS[name].can_vary)}. "
            "Repeat it for a grid.",
        ),
    ],
    **flags: Any,
) -> None:
    """Plan for several values of a setting, and plot the costs."""
    result = dss_ordgdp.sweep(source, out, varied_values(vary), progress=True, **flags)
    if all(row.cost is None for row in result.rows):
        raise NoDesignError(
            f"No point has a design; see {result.folder}. The first: {result.rows[0].message}"
        )
    _finish(
        messages.sweep_lines(result), result.warnings, all(row.ac_passed is not False for row in result.rows)
    )


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]  # a Windows code page lacks some letters
    try:
        app(prog_name="dss-ordgdp")
    except SystemExit as end:
        if any(thread.name == "highs" for thread in threading.enumerate()):
            # A solver that would not stop could crash Python's shutdown, and spoil the exit code.
            sys.stdout.flush()
            os._exit(int(end.code or 0))
        raise
