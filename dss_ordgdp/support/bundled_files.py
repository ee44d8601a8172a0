"""Where the example feeders and the templates are, in a wheel and in a checkout."""

from pathlib import Path


def bundled(*parts: str) -> Path:
    """The path of a shipped file, such as `bundled("feeders", "ieee34")`."""
    package = Path(__file__).resolve().parents[1]
    root = package / "bundled"
    return (root if root.is_dir() else package.parent).joinpath(*parts)
