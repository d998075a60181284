"""The check that a block which undoes another is like the right kind."""

from plcflow import Block


def require_like(block: Block, *kinds: type[Block]) -> None:
    """Refuse a `like` that names a block of the library of none of these kinds. A user's block may be anything."""
    named = type(block.like)
    if block.like is not None and named.__module__.startswith("plcflow.") and not issubclass(named, kinds):
        raise ValueError(f"like names a {named.__name__}, which it cannot undo. Name the {kinds[0].__name__}")
