"""Codes, their decoders, and interleavers."""
