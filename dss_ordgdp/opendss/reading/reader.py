"""From a user's master file to a `Feeder`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Network
from dss_ordgdp.opendss.engine import CONTROLS_DID_NOT_SETTLE, EngineError
from dss_ordgdp.opendss.files import size_limits
from dss_ordgdp.opendss.files.collected import Collection
from dss_ordgdp.opendss.files.coordinates import find_coordinates
from dss_ordgdp.opendss.files.portable_tree import PortableTree
from dss_ordgdp.opendss.files.scripts import collect
from dss_ordgdp.opendss.notes import Notes
from dss_ordgdp.workers import Executor, TaskFailed

from .conversion import Conversion, Request, convert
from .extraction import read_vocabulary
from .feeder import Feeder

Result = TypeVar("Result")


def read_feeder(master: Path, executor: Executor) -> Feeder:
    """Reads an OpenDSS model without changing its folder. Raises `InputError`."""
    if not os.path.isfile(master):  # noqa: PTH113 (Path.is_file can raise)
        raise InputError(
            f"{master}: there is no such file. Give the feeder's master file, such as Master.dss."
        )
    notes = Notes()
    vocabulary = _finished(
        executor.map(read_vocabulary, None, [None], size_limits.reading_timeout_s(0))[0], master
    )
    collection = collect(master, vocabulary, notes)
    tree = PortableTree(collection)
    request = Request(str(master), tree.files(), collection.written_lines, notes)
    conversion = _converted(request, tree, executor, size_limits.reading_timeout_s(collection.script_lines))
    notes = conversion.notes
    network, coordinate_commands = _with_coordinates(conversion.network, collection, tree, notes)
    setup = (*conversion.setup, *coordinate_commands)
    return Feeder(
        network,
        replace(tree.files(), setup=setup, close_commands=conversion.close_commands),
        conversion.base_case,
        notes.assumptions.sentences(),
        notes.warnings.sentences(),
        conversion.line_codes,
        notes.left_out,
        conversion.likely_underground,
    )


def _converted(request: Request, tree: PortableTree, executor: Executor, timeout_s: float) -> Conversion:
    try:
        return _finished(executor.map(convert, None, [request], timeout_s)[0], request.master)
    except EngineError as error:
        place = f"{tree.source_of.get(error.file, error.file)}, line {error.line}"
        advice = (
            "Raise Set MaxControlIter before this line, or widen the band of the control that hunts."
            if error.number == CONTROLS_DID_NOT_SETTLE
            else "Correct this, or remove it if only a newer OpenDSS knows it."
        )
        raise InputError(
            f"{place if error.file else request.master}: OpenDSS says: {error.text.rstrip('.')}. {advice}"
        ) from None


def _finished(result: Result | TaskFailed, master: Path | str) -> Result:
    if isinstance(result, TaskFailed):
        what = "hung" if result.timed_out else "crashed"
        raise InputError(
            f"{master}: the OpenDSS engine {what} on this model: {result.reason}. Compile it in OpenDSS, "
            "leaving out one Redirect after another, to find the part that causes this."
        )
    return result


def _with_coordinates(
    network: Network, collection: Collection, tree: PortableTree, notes: Notes
) -> tuple[Network, tuple[str, ...]]:
    """Also gives the commands that load the coordinates, if the model does not."""
    commands: tuple[str, ...] = ()
    has_none = all(bus.x is None for bus in network.buses)
    if has_none and (found := find_coordinates(collection, set(network.bus))):
        tree.add_original(found.path, found.content)
        name = tree.add_cleaned("coordinates.csv", found.as_buscoords_file())
        commands = ("MakeBusList", f'Buscoords "{name}"')
        buses = (
            replace(bus, x=xy[0], y=xy[1]) if (xy := found.xy.get(bus.name)) else bus for bus in network.buses
        )
        network = replace(network, buses=tuple(buses))
        notes.assumptions.add(
            "The model places no bus, so coordinates come from a file near it {}.", found.path.name
        )
    unplaced = [bus.name for bus in network.buses if bus.x is None]
    if len(unplaced) == len(network.buses):
        notes.assumptions.add("The model has no coordinates, so maps of it are schematic.")
    else:
        notes.assumptions.add("Buses with no coordinates are drawn near their neighbours {}.", *unplaced)
    return network, commands
