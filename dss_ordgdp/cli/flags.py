"""The flags that several commands share. Those of the settings follow from their declarations."""

import enum
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from dss_ordgdp.settings import FLAGS, Setting
from dss_ordgdp.settings.numbers import Number
from dss_ordgdp.settings.words import YES_NO, Choice


def option(metavar: str | None, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


Solver = Annotated[str, option("NAME", "A Pyomo solver. Default: highs.")]
Jobs = Annotated[int | None, option("N", "Local worker processes. Default: one for each core.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Use the workers of this Dask scheduler.")]


def _input_flags(
    study: Annotated[Path | None, option("FILE", "Study workbook. A flag beats its settings.")] = None,
    catalog: Annotated[Path | None, option("FILE", "Cost catalog; replaces the study's cost sheets.")] = None,
) -> None: ...


def _running_flags(
    solver: Solver = "highs",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    resume: Annotated[bool, typer.Option("--resume", help="Carry on from the checkpoint in DIR.")] = False,
) -> None: ...


def setting_flag(setting: Setting) -> Any:
    """The annotation that makes Typer offer a setting."""
    kind, text = setting.kind, setting.help.partition(" Blank:")[0]
    text += f" Default: {setting.default_text or 'off'}."
    if kind is YES_NO:
        return Annotated[bool | None, option("", text)]
    if isinstance(kind, Choice):
        choices: Any = enum.StrEnum(setting.name, list(kind.options))  # type: ignore[misc]
        return Annotated[choices | None, option(None, text)]
    if isinstance(kind, Number):
        metavar = "SHARE" if setting.is_share else "SUM" if setting.is_money else kind.unit.upper() or "N"
        return Annotated[(int if kind.whole else float) | None, option(metavar, text)]
    return Annotated[str | None, option("TEXT", text)]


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
