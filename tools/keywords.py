"""The types of the API's keywords. A type checker reads only source text, so they are written out."""

from pathlib import Path

from dss_ordgdp.settings import FLAGS

MODULE = Path(__file__).resolve().parents[1] / "dss_ordgdp" / "settings" / "keywords.py"
_HEAD = '''"""The settings as keywords, for type checkers. `python -m tools` writes this file from `declared.py`."""

from typing import Literal, TypedDict


class SettingKeywords(TypedDict, total=False):
'''


def current_module() -> str:
    types = {name: str(setting.type | None) for name, setting in FLAGS.items()}
    return _HEAD + "".join(f"    {name}: {_as_source(text)}\n" for name, text in types.items())


def _as_source(annotation: str) -> str:
    text = annotation.replace("typing.", "").replace("'", '"')
    return f"{text.removeprefix('Optional[')[:-1]} | None" if text.startswith("Optional[") else text
