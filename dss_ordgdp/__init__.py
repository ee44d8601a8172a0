"""Least-cost storm resilience upgrades for OpenDSS feeders."""
