"""Small questions to the engine about its active element."""

from collections.abc import Iterator

from dss_ordgdp.opendss.engine import Engine
from dss_ordgdp.opendss.files.syntax import command_word

from .circuit import Pair, Terminal


def each_element(engine: Engine, element_class: str) -> Iterator[str]:
    """Makes each element of a class the active one in turn, disabled ones too, and gives its full name."""
    engine.Circuit.SetActiveClass(element_class)
    more = engine.ActiveClass.First()
    while more:
        yield active_element(engine)
        more = engine.ActiveClass.Next()


def each_enabled(engine: Engine, element_class: str) -> Iterator[str]:
    return (element for element in each_element(engine, element_class) if engine.CktElement.Enabled())


def active_element(engine: Engine) -> str:
    element_class, _, name = engine.Element.Name().partition(".")
    return f"{element_class.lower()}.{name}"


def property_list(engine: Engine, name: str) -> list[str]:
    return engine.Properties.Value(name).strip("[]").replace(",", " ").lower().split()


def stated_number(engine: Engine, name: str) -> float | None:
    """None where the model leaves the engine's default. Only the JSON form lists what was set."""
    return float(engine.Properties.Value(name)) if f'"{name}":' in engine.Element.ToJSON() else None


def open_conductors(engine: Engine) -> dict[int, int]:
    """For the position of each open conductor, a terminal where it is open."""
    element = engine.CktElement
    return {
        position: terminal
        for terminal in range(1, element.NumTerminals() + 1)
        if element.IsOpen(terminal, 0)
        for position in range(element.NumPhases())
        if element.IsOpen(terminal, position + 1)
    }


def opening_commands(engine: Engine) -> tuple[str, ...]:
    """Those that open again what is open now."""
    word = command_word(active_element(engine))
    return tuple(f"Open {word} {end} {position + 1}" for position, end in open_conductors(engine).items())


def terminals_of(engine: Engine) -> list[Terminal]:
    """Nodes come from the engine, not from the bus text: a line code can change the number of phases."""
    element = engine.CktElement
    nodes, width = [int(node) for node in element.NodeOrder()], element.NumConductors()
    return [
        Terminal(bus.partition(".")[0].strip(), tuple(nodes[position * width : (position + 1) * width]))
        for position, bus in enumerate(element.BusNames())
    ]


def pairs_of(terminal: Terminal, phases: int, is_delta: bool) -> tuple[Pair, ...]:
    """The nodes that each phase of a load or winding lies between."""
    nodes = terminal.nodes
    if not is_delta:
        return tuple((nodes[k], nodes[phases] if len(nodes) > phases else 0) for k in range(phases))
    ring = phases if phases > 2 else phases + 1
    return tuple((nodes[k], nodes[(k + 1) % ring]) for k in range(phases))
