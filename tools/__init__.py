"""Scripts for contributors. None of this is installed."""
