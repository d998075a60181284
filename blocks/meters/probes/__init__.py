"""Probes: blocks that pass a stream on and draw it."""
