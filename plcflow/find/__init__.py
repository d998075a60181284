"""Searches for the value of a parameter. They ask for frames and read the results; `sweep` runs them."""
