"""Counters, meters and probes."""
