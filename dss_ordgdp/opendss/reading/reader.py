"""From a user's master file to a `Feeder`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Network
from dss_ordgdp.opendss.engine import CONTROLS_DID_NOT_SETTLE, ITERATION_LIMITS, UNKNOWN_PROPERTY, EngineError
from dss_ordgdp.opendss.files import size_limits
from dss_ordgdp.opendss.files.collected import Collection
from dss_ordgdp.opendss.files.coordinates import find_coordinates
from dss_ordgdp.opendss.files.portable_tree import PortableTree
from dss_ordgdp.opendss.files.scripts import collect
from dss_ordgdp.opendss.files.syntax import Vocabulary
from dss_ordgdp.opendss.notes import Notes
from dss_ordgdp.support.garbage import never_collected
from dss_ordgdp.workers import Executor, TaskFailed

from .conversion import Conversion, Request, convert
from .extraction import read_vocabulary
from .feeder import Feeder
from .model_edits import NO_EDITS, ModelEdits

Result = TypeVar("Result")
_ADVICE = {
    CONTROLS_DID_NOT_SETTLE: "Raise Set MaxControlIter before this line, or widen the band of the control "
    "that hunts.",
    UNKNOWN_PROPERTY: "Correct this, or remove it if only a newer OpenDSS knows it.",
}


@never_collected()
def read_feeder(master: Path, executor: Executor, edits: ModelEdits = NO_EDITS) -> Feeder:
    """Reads an OpenDSS model without changing its folder. Raises `InputError`."""
    if not os.path.isfile(master):  # noqa: PTH113 (Path.is_file can raise)
        raise InputError(
            f"{master}: there is no such file. Give the feeder's master file, such as Master.dss."
        )
    # Asking every worker starts them all at once, and not one after another as later steps want them.
    answers = executor.map(read_vocabulary, None, [None] * executor.jobs, size_limits.reading_timeout_s(0))
    vocabulary = _finished(answers[0], master)
    collection, tree, conversion = _converted(master, vocabulary, edits, executor)
    notes = conversion.notes
    network, coordinate_commands = _with_coordinates(conversion.network, collection, tree, notes)
    files = replace(
        tree.files(),
        setup=(*conversion.setup, *coordinate_commands),
        close_commands=conversion.close_commands,
        open_commands=conversion.open_commands,
    )
    return Feeder(
        network,
        files,
        conversion.base_case,
        notes.assumptions.sentences(),
        notes.warnings.sentences(),
        conversion.line_codes,
        notes.left_out,
        conversion.likely_underground,
        conversion.unreached_loads,
    )


def _converted(
    master: Path, vocabulary: Vocabulary, edits: ModelEdits, executor: Executor, solve_options: str = ""
) -> tuple[Collection, PortableTree, Conversion]:
    notes = Notes()
    if solve_options:
        notes.assumptions.add(f"The model's own Solve needs more iterations, so it is given {solve_options}.")
    collection = collect(master, vocabulary, notes, solve_options)
    tree = PortableTree(collection)
    request = Request(str(master), tree.files(), collection.remembered, edits, notes)
    timeout_s = size_limits.reading_timeout_s(collection.script_lines)
    try:
        return collection, tree, _finished(executor.map(convert, None, [request], timeout_s)[0], master)
    except EngineError as error:
        if error.number == CONTROLS_DID_NOT_SETTLE and not solve_options:
            return _converted(master, vocabulary, edits, executor, ITERATION_LIMITS)
        place = f"{tree.source_of.get(error.file, error.file)}, line {error.line}" if error.file else master
        advice = _ADVICE.get(error.number, "Correct this.")
        raise InputError(f"{place}: OpenDSS says: {error.text.rstrip('.')}. {advice}") from None


def _finished(result: Result | TaskFailed, master: Path) -> Result:
    if isinstance(result, TaskFailed):
        what = "hung" if result.timed_out else "crashed"
        raise InputError(
            f"{master}: the OpenDSS engine {what}: {result.reason}. The model itself may be sound. To find "
            "the part that the engine cannot take, leave out one Redirect after another."
        )
    return result


def _with_coordinates(
    network: Network, collection: Collection, tree: PortableTree, notes: Notes
) -> tuple[Network, tuple[str, ...]]:
    """Also gives the commands that load the coordinates, if the model does not."""
    commands: tuple[str, ...] = ()
    unread = set(collection.unread_points)
    has_none = all(bus.x is None for bus in network.buses)
    if has_none and (found := find_coordinates(collection, set(network.bus))):
        unread.update(found.unread)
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
    notes.warnings.add(
        "Some buses have coordinates that cannot be read, and so have none {}. Write each as two plain "
        "numbers, with no thousands separators.",
        *(bus for bus in unplaced if bus in unread),
    )
    if len(unplaced) == len(network.buses):
        notes.assumptions.add("The model has no coordinates, so maps of it are schematic.")
        loaded = (file for file in collection.files if file.path in collection.coordinate_files)
        notes.warnings.add(
            "Coordinate files place none of the model's buses {}. Each row needs a bus's name, then x and y.",
            *(file.path.name for file in loaded if file.content.strip()),
        )
    else:
        notes.assumptions.add("Buses with no coordinates are drawn near their neighbours {}.", *unplaced)
    return network, commands
