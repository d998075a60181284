"""Whole modems: their tables, their headers, and the blocks that only they use."""
