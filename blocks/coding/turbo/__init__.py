"""Turbo codes: two recursive codes in parallel, and their iterative decoder."""
