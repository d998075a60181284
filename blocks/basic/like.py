"""The check that a block which undoes another is like the right kind."""

from plcflow import Block


def require_like(block: Block, kind: type[Block], always: bool = False) -> None:
    """Refuse a `like` that names another kind of library block, and so leaves this one with its defaults.

    With `always`, parameters are no way out: the block needs the other's random seed. A user's block may be anything.
    """
    named = type(block.like)
    if block.like is None or issubclass(named, kind | type(block)) or not named.__module__.startswith("plcflow."):
        return
    if always or all(name in ("like", "tail") or getattr(block, name) is None for name in block.model_fields_set):
        raise ValueError(f"like names a {named.__name__}, which it cannot undo. Name the {kind.__name__}")
