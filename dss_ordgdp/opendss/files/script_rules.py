"""Which parts of a script build the circuit. All else is skipped, so what we do not know of cannot run."""

from .syntax import Argument

DEFINING_COMMANDS = frozenset({"new", "edit", "batchedit"})
CONTINUING_COMMANDS = frozenset({"more", "m", "~"})
SELECTING_COMMANDS = frozenset({"select", "open", "close", "enable", "disable"})
COORDINATE_COMMANDS = frozenset({"buscoords", "latlongcoords"})
PLAIN_COMMANDS = frozenset(
    {
        *("clear", "clearall", "reset", "init", "buildy", "makebuslist", "reprocessbuses"),
        *("calcvoltagebases", "setkvbase", "setloadandgenkv", "allocateloads", "reconductor", "remove"),
        *("makeposseq", "setbusxy", "interpolate", "rotate"),
    }
)
# Commands of EPRI's own builds that this engine lacks, by prefix. None of them changes the circuit.
FOREIGN_COMMANDS = ("gis", "fncs", "helics", "tear_circuit", "aggregateprofiles")
# And their options, which split a solve over processors, tune another solver or draw maps.
FOREIGN_OPTIONS = (
    *FOREIGN_COMMANDS,
    *("num_subcircuits", "coverage", "adiakoptics", "linkbranches", "usemylinkbranches"),
    *("ignoregenqlimits", "ncimqgain", "pypath", "allowforms", "allowprogressbar", "opendssviewer"),
)

CIRCUIT_OPTIONS = frozenset(
    {
        *("type", "class", "element", "object", "terminal", "bus", "allowduplicates", "zonelock"),
        *("frequency", "basefrequency", "defaultbasefrequency", "voltagebases", "earthmodel", "cktmodel"),
        *("longlinecorrection", "%normal", "seasonrating", "seasonsignal"),
        *("normvminpu", "normvmaxpu", "emergvminpu", "emergvmaxpu"),
        *("loadmult", "genmult", "year", "%growth", "loadmodel", "neglectloady", "pricesignal"),
        *("allocationfactors", "cfactors", "numallociterations"),
        *("tolerance", "miniterations", "maxiterations", "maxcontroliter", "algorithm"),
    }
)
FILE_PROPERTIES = frozenset({"csvfile", "sngfile", "dblfile", "pqcsvfile"})
LIBRARY_PROPERTIES = frozenset({"usermodel", "shaftmodel", "dynadll"})
# The first letters of the `Action` values that write a file: DblSave, SngSave, Save and ZoneDump.
_WRITING_ACTIONS = {
    "loadshape": ("d", "s"),
    "tshape": ("d", "s"),
    "priceshape": ("d", "s"),
    "energymeter": ("s", "z"),
}


def is_yes(value: str) -> bool:
    return value.lower().startswith(("y", "t"))


def keeps_option(option: str, value: str) -> bool:
    if option == "mode":
        return value.lower().startswith("sn")
    if option == "controlmode":  # the other modes wait for a clock, which a snapshot does not have
        return value.lower().startswith(("s", "o"))
    return option in CIRCUIT_OPTIONS


def writes_file(element_class: str, name: str, value: str) -> bool:
    if name == "action":
        return value.lower().startswith(_WRITING_ACTIONS.get(element_class, ()))
    return name == "debugtrace" and is_yes(value)


def loads_library(name: str, value: str) -> bool:
    return name in LIBRARY_PROPERTIES and value.lower() not in ("", "none")


def names_array_file(first: Argument) -> bool:
    """Whether an array that starts with this word is read from a file, as in `mult=(file=day.csv)`."""
    name = first.name.lower()
    return bool(name) and (name == "file" or "sngfile".startswith(name) or "dblfile".startswith(name))
