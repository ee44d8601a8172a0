"""Rewrites every file that is made from the source: `python -m tools`."""

from feeders.source.build import build_all

from . import keywords, manual

if __name__ == "__main__":
    for path, text in (
        (keywords.MODULE, keywords.current_module()),
        (manual.PAGE, manual.current_page()),
        (manual.COMMANDS_PAGE, manual.current_commands_page()),
    ):
        path.write_text(text, encoding="utf-8", newline="\n")
    build_all()
