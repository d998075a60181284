"""Pilot runs, which measure the stream descriptions that cannot be derived."""
