"""Ties and generator sites to propose."""
