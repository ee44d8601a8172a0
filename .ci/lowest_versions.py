"""Prints each runtime dependency of pyproject.toml, pinned to the lowest version that it declares."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"]:
    floor = re.match(r"([\w.-]+)>=([\w.]+)", requirement)
    if not floor:
        raise SystemExit(f"pyproject.toml: write {requirement} as name>=lowest version.")
    print(f"{floor[1]}=={floor[2]}")
