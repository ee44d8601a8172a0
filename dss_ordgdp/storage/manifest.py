"""The list of our files in an output folder, with the hash that each had when we wrote it."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from dss_ordgdp.support.codec import json_bytes

RECORD = "record"
MANIFEST = f"{RECORD}/files.json"

Hashes = dict[str, str | None]  # by relative path. Release 1 recorded none, and a manifest has none.


def hash_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def manifest_of(hashes: Mapping[str, str | None]) -> bytes:
    known = {name: hashes[name] for name in sorted(hashes) if hashes[name]}
    return json_bytes({"format": 1, "files": sorted({*hashes, MANIFEST}), "hashes": known})


def inner_plan(subfolder: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """A plan within another result. It gets a manifest of its own, for `validate` and `evaluate`."""
    manifest = manifest_of({name: hash_of(content) for name, content in files.items()})
    return {f"{subfolder}/{name}": content for name, content in {**files, MANIFEST: manifest}.items()}


def is_manifest(name: str) -> bool:
    return f"/{name}".endswith(f"/{MANIFEST}")


def read_manifest(folder: Path) -> Hashes:
    """All that we wrote there, including what `validate` and `evaluate` wrote since in its inner plans."""
    hashes = _listed(folder)
    for subfolder in inner_plans(folder):
        hashes |= {f"{subfolder}/{name}": known for name, known in _listed(folder / subfolder).items()}
    return hashes


def inner_plans(folder: Path) -> list[str]:
    return [name.removesuffix(f"/{MANIFEST}") for name in _listed(folder) if name.endswith(f"/{MANIFEST}")]


def outer_result(folder: Path) -> Path | None:
    """The result of which `folder` is an inner plan."""
    folder = folder.resolve()
    for parent in folder.parents[:2]:
        if any(parent / subfolder == folder for subfolder in inner_plans(parent)):
            return parent
    return None


def _listed(folder: Path) -> Hashes:
    """A plan folder may come by mail, so no entry may point outside it."""
    try:
        document = json.loads((folder / MANIFEST).read_bytes())
        root, hashes = folder.resolve(), dict(document.get("hashes", {}))
        return {
            name: hashes.get(name)
            for name in map(str, document["files"])
            if not Path(name).anchor and ".." not in Path(name).parts
            if root in (folder / name).resolve().parents
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
