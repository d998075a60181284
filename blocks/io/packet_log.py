"""A table of packets."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from plcflow import AnyKind, Block, Fixed, OutputFile, Packet, RunError, Stream

from .draft import Draft, check_writable

__all__ = ["PacketLog"]


class PacketLog(Block):
    """List the fields of each packet, as a row of a CSV file.

    Bytes are written in hexadecimal, and a field that a packet lacks is left empty. The file has every packet.

    `in` is packets of any kind. Reports `packets`, and each field of the first `shown` packets as a list.

    >>> run_block(PacketLog(fields=["mode"], path="log.csv"), [Packet([1], mode="robo"), Packet([0], mode="fast")])
    {'packets': 2, 'mode': ['robo', 'fast']}
    >>> open("log.csv").read().split()
    ['mode', 'robo', 'fast']
    """

    fields: list[str] = Field(min_length=1, description="The fields to list, one in each column")
    path: OutputFile | None = Field(None, description="The CSV file to write, if any")
    suffix: str = Field("", pattern=r"^[\w.-]*$", description="Added to path, to put the list beside another output")
    shown: int = Field(100, ge=0, le=100_000, description="Packets that are also listed in the results")

    inputs = {"in": AnyKind.packets}

    @property
    def _target(self) -> Path | None:
        return self.path and self.path.with_name(self.path.name + self.suffix)

    def written_files(self) -> Iterable[Path]:
        return [self._target] if self._target else []

    def configure(self, x: Stream) -> None:
        if unknown := [name for name in self.fields if name not in (x.fields or ()) or name == "packets"]:
            raise ValueError(f"it can list {', '.join(x.fields or ())}, but not {unknown[0]}")
        if self._target:
            check_writable(self._target)

    def start(self) -> None:
        self._draft: Draft | None = None
        self._rows: list[list[Any]] = []
        self._packets = 0

    def _write(self, rows: Iterable[Iterable[Any]], is_last: bool = False) -> None:
        if not self._target:
            return
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([*([] if self._draft else [self.fields]), *rows])
        try:
            self._draft = self._draft or Draft(self._target)
            self._draft.file.write(text.getvalue().encode())
            if is_last:
                self._draft.close()
        except OSError as error:
            raise RunError(f"cannot write {self._target}: {error.strerror or error}.") from None

    def work(self, packets: list[Packet]) -> None:
        rows = [[_plain(packet.fields.get(name)) for name in self.fields] for packet in packets]
        self._write(rows)
        self._rows += rows[: self.shown - len(self._rows)]
        self._packets += len(rows)

    def flush(self) -> None:
        self._write([], is_last=True)

    def report(self) -> dict[str, Any]:
        columns = {name: Fixed([row[i] for row in self._rows]) for i, name in enumerate(self.fields) if self.shown}
        return {"packets": self._packets, **columns}

    def finish(self, ok: bool) -> None:
        if self._draft:
            try:
                if ok:
                    self._draft.commit()
            finally:
                self._draft.discard()


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return float(f"{value:.12g}")
    return value.hex() if isinstance(value, bytes) else value if isinstance(value, int | None) else str(value)
