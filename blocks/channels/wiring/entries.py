"""A mapping in the network file, whose keys are known."""

from typing import Any

from plcflow import YamlEntry


class Fields:
    """Indexing refuses a key that is missing."""

    def __init__(self, entry: YamlEntry, *keys: str) -> None:
        self.entry, self._given = entry, entry.mapping(*keys)

    def __contains__(self, key: str) -> bool:
        return key in self._given

    def __getitem__(self, key: str) -> YamlEntry:
        if key not in self._given:
            raise self.entry.fault(f"{self.entry.name} needs `{key}`.")
        return self._given[key]

    def get(self, key: str, annotation: Any, default: Any) -> Any:
        return self._given[key].parsed(annotation) if key in self._given else default

    def text(self, key: str) -> str:
        return "" if key not in self._given or self._given[key].value is None else str(self._given[key].value)

    def mapping(self, key: str) -> dict[str, YamlEntry]:
        return self._given[key].mapping() if key in self._given else {}

    def among(self, *keys: str) -> list[YamlEntry]:
        return [entry for key, entry in self._given.items() if key in keys]

    def one(self, *keys: str) -> YamlEntry:
        """The entry of the one key among these that is given."""
        given = self.among(*keys)
        if len(given) != 1:
            found = f", not {' and '.join(entry.name for entry in given)}" if given else ""
            raise self.entry.fault(f"{self.entry.name} needs one of {', '.join(keys[:-1])} and {keys[-1]}{found}.")
        return given[0]
