"""From a study to a checked plan. `planning` and `sweeping` read top to bottom; the rest are their steps."""
