"""Storms in time: crews, customer-hours, and what a design is worth."""

from .appraisal import appraise, planned_outages

__all__ = ["appraise", "planned_outages"]
