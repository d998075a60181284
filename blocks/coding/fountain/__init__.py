"""Luby transform codes."""
