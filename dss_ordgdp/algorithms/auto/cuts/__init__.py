"""Separation: finding the valid inequalities that a point of the master breaks, one scenario at a time."""
