"""How large a model may be. The IEEE 8500-node feeder has 4,876 buses."""

MAX_FILES = 50_000
MAX_BYTES = 500_000_000
MAX_ELEMENTS = 500_000  # `New` commands
MAX_SCRIPT_LINES = 5_000_000  # a file counts each time that it is redirected to
MAX_NESTING = 50
MAX_BUSES = 200_000

ADVICE = "Study one substation or feeder at a time."


def reading_timeout_s(script_lines: int) -> float:
    """Many times what the engine needs for a model of this size."""
    return 60.0 + script_lines // 500
