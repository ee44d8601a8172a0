"""The command line: arguments in, messages out."""

from .commands import app, main

__all__ = ["app", "main"]
