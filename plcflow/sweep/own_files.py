"""The files that users' blocks read by themselves, and that no parameter declares."""

import functools
from collections.abc import Iterator
from pathlib import Path

from ..core.blame import is_foreign
from ..core.plan import Plan
from ..core.reading import ABSENT, Reads, current_digest, source_of, written_by
from ..spec.user_code import user_module_of
from .named_files import named_files, users_classes

# What stands in place of a digest: for a file that the block writes itself, and for one that it read in two forms.
_WRITTEN, _MIXED = "written", "changed during the run"
#: Before the digest of a file that only a worker's disk holds.
_REMOTE = "remote "


def declared_files(plan: Plan) -> frozenset[Path]:
    """The data files and the user's Python files that a plan needs."""
    blocks = plan.blocks.values()
    homes = [home for block in blocks if (home := user_module_of(type(block)))]
    return frozenset(
        path for paths in (*(b.data_files() for b in blocks), *(h.digests for h in homes)) for path in paths
    )


def sources_of(plan: Plan) -> list[str]:
    """Where the user's blocks are defined."""
    classes = [cls for block in plan.blocks.values() for cls in users_classes(block)]
    homes = [str(home.path) for cls in classes if (home := user_module_of(cls))]
    return list(dict.fromkeys([*(source_of(cls.__module__) for cls in classes), *homes]))


class OwnFiles:
    """Those of one point. A record of them maps each one's name to its digest.

    A file in the flowgraph's folder is named from there, so that the folder can move.
    """

    def __init__(self, plan: Plan, home: Path, planning: Reads, spared: set[str]) -> None:
        """`planning` is what was read while the plan was made."""
        self._home, self._planning = home, planning
        self._declared = {*map(str, declared_files(plan)), *spared}
        named = {path for block in plan.blocks.values() if is_foreign(block) for path in named_files(block)}
        self._named = named - self._declared - written_by(sources_of(plan))
        self._sources = [Path(source) for source in sources_of(plan)]

    @functools.cached_property
    def at_start(self) -> Reads:
        return self._planning | Reads(suspected={path: current_digest(path) for path in self._named})

    def to_ship(self) -> frozenset[Path]:
        """Those that a block can find from its own `__file__`, which on a cluster is a copy's."""
        folders = [source.parent for source in self._sources if source.is_absolute()]
        paths = map(Path, {*self._planning.read, *self._planning.suspected, *self._named})
        return frozenset(path for path in paths if any(map(path.is_relative_to, folders)) and path.is_file())

    def _named_items(self, files: dict[str, str]) -> Iterator[tuple[str, str, str]]:
        for path, digest in files.items():
            if path not in self._declared:
                inside = Path(path).is_relative_to(self._home)
                yield Path(path).relative_to(self._home).as_posix() if inside else path, path, digest

    def note(self, record: dict[str, str], reads: Reads, is_remote: bool = False) -> list[str]:
        """Add to a record. Return the files that have now been read in two forms, after which it matches nothing."""
        mixed = []
        for files in (reads.read, reads.suspected):
            for name, path, digest in self._named_items(files):
                known = record.get(name)
                if known is None or (known == _WRITTEN and files is reads.read):
                    record[name] = _REMOTE + digest if is_remote and digest != current_digest(path) else digest
                elif files is reads.read and known.removeprefix(_REMOTE) != digest:
                    record[name] = _MIXED
                    mixed.append(name)
        written = self._named_items(dict.fromkeys(reads.written, _WRITTEN))
        record |= {name: _WRITTEN for name, _, _ in written if name in record}
        return mixed

    def changed_here(self, record: dict[str, str]) -> list[str]:
        """The files of a record that this machine's disk no longer holds as they were."""
        local = {name: d for name, d in record.items() if d != _WRITTEN and not d.startswith(_REMOTE)}
        return [name for name, digest in local.items() if current_digest(str(self._home / name)) != digest]

    def changed_there(self, record: dict[str, str], reads: Reads) -> list[str]:
        """Those that a batch, wherever it ran, did not find as they were."""
        seen = {name: digest for name, _, digest in self._named_items(reads.suspected | reads.read)}
        read = {name for name, _, _ in self._named_items(reads.read)}
        checked = {n: d for n, d in record.items() if d != _WRITTEN and (n in read or d.startswith(_REMOTE))}
        return [name for name, digest in checked.items() if seen.get(name) != digest.removeprefix(_REMOTE)]

    def has_new(self, record: dict[str, str], reads: Reads) -> bool:
        """Whether a block read something that it had not read before."""
        return any(digest not in (ABSENT, *record.values()) and name not in record
                   for name, _, digest in self._named_items(reads.read))  # fmt: skip
