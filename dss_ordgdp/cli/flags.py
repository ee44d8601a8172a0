"""The flags that several commands share. Those of the settings follow from their declarations."""

import enum
import functools
import inspect
import itertools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from dss_ordgdp.errors import InputError
from dss_ordgdp.settings import FLAGS, Setting
from dss_ordgdp.settings.numbers import BadValue, Number
from dss_ordgdp.settings.words import YES_NO, Choice


def option(metavar: str | None, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


Solver = Annotated[str, option("NAME", "A Pyomo solver. Default: highs.")]
Jobs = Annotated[int | None, option("N", "Local worker processes. Default: one for each core.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Use the workers of this Dask scheduler.")]


def _input_flags(
    study: Annotated[Path | None, option("FILE", "Study workbook. A flag beats its settings.")] = None,
    catalog: Annotated[Path | None, option("FILE", "Cost catalog; replaces the study's cost sheets.")] = None,
    rdt_unit: Annotated[
        str | None, option("UNIT", "Of an RDT file's powers: pu, MW or kW. Default: pu.")
    ] = None,
) -> None: ...


def _running_flags(
    solver: Solver = "highs",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    resume: Annotated[bool, typer.Option("--resume", help="Carry on from the checkpoint in DIR.")] = False,
) -> None: ...


def setting_flag(setting: Setting) -> Any:
    """The annotation that makes Typer offer a setting."""
    kind, (text, _, blank) = setting.kind, setting.help.partition(" Blank: ")
    text += f" Default: {setting.default_text or (blank[:-1] if setting.name in ('crews', 'ac_storms') else 'off')}."
    if kind is YES_NO:
        return Annotated[bool | None, option("", text)]
    if isinstance(kind, Choice):
        choices: Any = enum.StrEnum(setting.name, list(kind.options))  # type: ignore[misc]
        return Annotated[choices | None, option(None, text)]
    if isinstance(kind, Number):
        metavar = "SHARE" if setting.is_share else "SUM" if setting.is_money else kind.unit.upper() or "N"
        return Annotated[str | None, option(metavar, text)]
    return Annotated[str | None, option("TEXT", text)]


def typed_number(place: str, text: str, kind: Number) -> Any:
    """A flag's text as a number. Whoever takes it checks its range."""
    try:
        value = kind.parse_flag(text)
        return kind.parse(value) if kind.whole else value
    except BadValue as error:
        raise InputError(f"{place} {text}: {error}.") from None


def varied_values(texts: list[str]) -> dict[str, list[float]]:
    """The values of each `--vary NAME=V1,V2`. Semicolons part values that have commas of their own."""
    vary: dict[str, list[float]] = {}
    for text in texts:
        name, _, values = text.partition("=")
        setting = FLAGS.get(name.strip().lstrip("-").replace("-", "_").lower())
        if not values.strip():
            raise InputError(f"--vary {text}: write a name and numbers, as in --vary risk=0,0.05,0.1")
        parts = values.rstrip(";").split(";" if ";" in values else ",")
        if ";" not in values and _may_be_thousands(parts):
            raise InputError(
                f"--vary {text}: its commas can part either values or thousands. Write the values with none, "
                f'as in {name}=100k,200k, or put semicolons between them, as in "{name}=100,000;200,000".'
            )
        known = vary.setdefault(name, [])  # the sweep refuses a name that it cannot vary
        if setting and isinstance(setting.kind, Number):
            known += (typed_number(f"--vary {name}", part, setting.kind) for part in parts)
    return vary


def _may_be_thousands(parts: list[str]) -> bool:
    """`100,200` is two plain numbers. No plain number is `000`, and `$1,500` is hardly $1 and 500."""
    return any(
        re.fullmatch(r"\D*[1-9]\d{0,2}", before)
        and re.match(r"\d{3}(?!\d)", after)
        and (after[0] == "0" or re.search(r"[^\d.e+ ]", before + after))
        for before, after in itertools.pairwise(parts)
    )


def with_plan_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the flags of `demo`, `plan` and `sweep` in place of the command's `**flags`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        command(
            **{
                name: value.value if isinstance(value, enum.Enum) else value
                for name, value in arguments.items()
            }
        )

    keyword = inspect.Parameter.POSITIONAL_OR_KEYWORD
    parameters = [
        *_parameters(command)[:-1],
        *_parameters(_input_flags),
        *(
            inspect.Parameter(name, keyword, default=None, annotation=setting_flag(FLAGS[name]))
            for name in FLAGS
        ),
        *_parameters(_running_flags),
    ]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _parameters(function: Callable[..., None]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())
