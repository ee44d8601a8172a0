"""OpenDSS as a user would run it, sharing no code with the reader."""

import contextlib
import os

from opendssdirect import dss


def load_in_plain_engine(files, folder, *commands):
    """Writes a model's tree to `folder`, loads it as a plan does, runs `commands` and solves."""
    for name, content in files.tree().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    script = ["Clear", "Set DefaultBaseFrequency=60", f'Redirect "{files.entry}"', *files.setup, *commands]
    script += ["Set MaxIterations=100 MaxControlIter=100", "Solve"]
    (folder / "plan.dss").write_text("\n".join(script), encoding="utf-8")
    dss.Basic.AllowEditor(False)
    with contextlib.chdir(folder):
        dss.Text.Command(f'Compile "{folder / "plan.dss"}"')
    assert dss.Solution.Converged()
    return dss


def drawn_kw(engine, element):
    """What flows into an element's first terminal, by conductor."""
    engine.Circuit.SetActiveElement(element)
    return engine.CktElement.Powers()[: 2 * engine.CktElement.NumConductors() : 2]


def contents_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def kill_worker(_shared, _item):
    """A task that ends its process as a crash of the engine does."""
    os._exit(1)
