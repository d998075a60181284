"""Earlier results, which move under history/ unless the new ones hold all that they did."""

import contextlib
import glob
import hashlib
import json
import os
import shutil
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..core.errors import RunError, Where
from ..spec.expressions import canonical
from ..sweep.replay import alike
from .files import replace, write_whole
from .sharing import without_folders
from .table import Document

HISTORY = "history"

_STAGING = ".history.part"

#: Given a point's parameters and a number of frames, what this run's own batches give at that many.
EarlierEntry = Callable[[dict[str, Any], int], dict[str, Any] | None]


def runs_in(path: Path) -> list[Path]:
    """The runs in a history/, the oldest first. Any other path stands for itself."""
    is_history = Path(os.path.abspath(path)).name == HISTORY and not os.path.exists(path / "results.json")
    return (is_history and sorted(file.parent for file in path.glob("*/results.json"))) or [path]


def extends(new: Document, old: Document, earlier_entry: EarlierEntry | None) -> bool:
    """Whether the new results are of the same link, and each old point is among them or was counted on from."""
    old, shared = without_folders(old), without_folders(new)
    if old["seed"] != shared["seed"] or not _is_same_link(shared.get("flowgraph", {}), old.get("flowgraph", {})):
        return False
    points = {_place(shown): (shown, full) for shown, full in zip(shared["points"], new["points"], strict=True)}

    def is_kept(before: dict[str, Any]) -> bool:
        if _place(before) not in points:
            return False
        now, full = points[_place(before)]
        frames = before.get("frames")
        if earlier_entry and type(frames) is int and 0 < frames < (now.get("frames") or 0):
            now = without_folders(earlier_entry(full["params"], frames) or now)
        return now.get("frames") == frames and alike(before["metrics"], now["metrics"])

    return all(is_kept(point) for point in old["points"] if point["stopped_by"] != "skipped")


def _place(point: dict[str, Any]) -> str:
    return json.dumps(canonical(point["params"]))


def _is_same_link(new: Document, old: Document) -> bool:
    """Two links may count alike, as when neither has errors. What varies from point to point is left to the counts."""
    swept = {*new.get("sweep", {}), *old.get("sweep", {})}

    def agree(block: str, key: str, before: Any) -> bool:
        now = new.get("blocks", {}).get(block, {}).get(key)
        varies = any(isinstance(value, str) and ("$" in value or value == "swept") for value in (before, now))
        return before == now or varies or f"{block}.{key}" in swept

    try:
        entries = [(block, *item) for block, entry in old.get("blocks", {}).items() for item in entry.items()]
        is_wired_alike = set(old.get("connections", [])) <= set(new.get("connections", []))
        is_run_alike = all(old.get(key) == new.get(key) for key in ("loops", "warmup_frames"))
        return is_wired_alike and is_run_alike and all(agree(*entry) for entry in entries)
    except (AttributeError, TypeError):  # someone has edited the file
        return False


def archive(folder: Path, names: Iterable[str]) -> Path:
    """Copy results.json and these files to a folder in history/, which appears whole or not at all."""
    results, history, staging = folder / "results.json", folder / HISTORY, folder / _STAGING
    try:
        contents = results.read_bytes()
        digest = hashlib.sha256(contents).hexdigest()[:8]
        for known in glob.glob(os.path.join(glob.escape(str(history)), f"*-{digest}", results.name)):
            if Path(known).read_bytes() == contents:
                return Path(known).parent
        stamp = time.strftime("%Y%m%d-%H%M%S", time.localtime(results.stat().st_mtime))
        target = history / f"{stamp}-{digest}"
        while target.exists():
            target = target.with_name(f"{stamp}-{os.urandom(2).hex()}-{digest}")
        shutil.rmtree(staging, ignore_errors=True)
        write_whole(staging / results.name, contents)
        for name in names:
            with contextlib.suppress(OSError):  # one that is missing or locked can be made again from results.json
                write_whole(staging / name, (folder / name).read_bytes())
        history.mkdir(exist_ok=True)
        replace(staging, target)
    except (OSError, RunError) as error:
        reason = getattr(error.__cause__ or error, "strerror", error)
        hint = "They stay in place. The new counts are in the checkpoint, if this was a run: run it again."
        raise RunError(f"cannot move the earlier results here: {reason}.", Where(history), hint) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return target
