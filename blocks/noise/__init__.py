"""Noise and interference."""
