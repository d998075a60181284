"""One block during one batch: its hooks, with their failures blamed on it and what they return checked."""

from collections.abc import Mapping, Sequence
from time import perf_counter
from typing import Any

import numpy as np

from .blame import blame, is_foreign
from .block import Block
from .collected import Collected
from .errors import RunError, Where
from .kinds import Bits, Bytes
from .pace import item_ratio
from .packets import MAX_PACKET, Packet, made
from .stream import Array, Stream
from .tallies import First, Tally, as_tally
from .ways import Way

_CONFIGURE = "If that is meant, describe the output in the block's configure method, as in `return x.resized(length)`."
_PACKET = f"A packet is one row of at most {MAX_PACKET} items."


class Running:
    def __init__(self, name: str, block: Block, where: Where | None, strict: bool) -> None:
        self.name, self.block, self.where = name, block, where
        self.seconds, self.items = 0.0, 0
        self.work: Any = block.work
        self._collected: Collected | None = None
        self._given = 0  # items on its first output, if they are inspected
        self.is_foreign, self.overwrites = is_foreign(block), block.overwrites
        self.strict, self.watches, self.reports = strict, False, True
        #: The results of the copies that ran in its place, on packets.
        self.merged: dict[str, Tally] | None = None
        self._inspects = strict or self.is_foreign
        self.describe(block.input_streams, block.output_streams)

    def describe(self, inputs: Sequence[Any], outputs: Sequence[Stream]) -> None:
        """Set what the block takes and gives. With packets of several lengths, that changes from call to call."""
        block = self.block
        vars(block).update(_input_streams=inputs, _output_streams=outputs)
        self._outputs = [
            (port, stream, block.connected(port))
            for port, stream in zip(block.outputs, block.output_streams, strict=True)
        ]
        # The dtype and frame shape of the usual case: a library block with one connected output.
        self._usual = None
        if (
            not self._inspects
            and [connected for _, _, connected in self._outputs] == [True]
            and outputs[0].fields is None
        ):
            [stream] = block.output_streams
            self._usual = (stream.dtype, (stream.frame,) if stream.frame else (), True)

    def start(self, watches: bool) -> None:
        """With `watches`, note what a user's block collects for its report."""
        block, self.watches = self.block, watches
        self.call(block.start)
        takes_arrays = block.inputs and all(not stream or stream.fields is None for stream in block.input_streams)
        if watches and self.is_foreign and takes_arrays and type(block).report is not Block.report:
            self._collected = Collected(block)
        self.work = (self._collected or block).work

    def call(self, hook: Any, *arguments: Any) -> Any:
        begun = perf_counter()
        try:
            return hook(*arguments)
        except Exception as error:
            raise blame(error, self.name, self.block, self.where) from error
        finally:
            self.seconds += perf_counter() - begun

    def fault(self, cause: str, hint: str = "") -> RunError:
        return RunError(f"{self.name} ({type(self.block).__name__}) {cause}", self.where, hint)

    def checked(self, returned: Any) -> list[Any]:
        """For each output: a read-only, contiguous array of the described dtype and shape, packets of such, or None."""
        is_filled = type(returned) is np.ndarray and returned.ndim and returned.size
        if is_filled and (returned.dtype, returned.shape[1:], returned.flags.c_contiguous) == self._usual:
            returned = returned.view()
            returned.setflags(False)
            return [returned]
        outputs = self._outputs
        if returned is None:
            return [None] * len(outputs)
        if not isinstance(returned, tuple) and not (isinstance(returned, list) and len(outputs) > 1):
            returned = (returned,)
        if len(returned) != len(outputs):
            ports = ", ".join(port for port, _, _ in outputs) or "none"
            raise self.fault(f"returned {len(returned)} arrays for its {len(outputs)} outputs ({ports}).")
        arrays = [
            (self._conformed if stream.fields is None else self._packets)(array, port, stream)
            if array is not None and (connected or self._inspects)
            else None
            for array, (port, stream, connected) in zip(returned, outputs, strict=True)
        ]
        self._given += sum(array.size for array in arrays[:1] if isinstance(array, np.ndarray))
        return arrays

    @property
    def rate_error(self) -> float:
        """The items that a user's block has given on its first output, over those that it is described to give."""
        block = self.block
        taken = next((stream for stream in block.input_streams if stream), None)
        if (
            not (self.is_foreign and taken and block.outputs and self.items)
            or vars(block).get("_way", Way.PLAIN) != Way.PLAIN
        ):
            return 1.0
        return self._given / self.items / float(item_ratio(taken, block.output_streams[0]))

    def tallies(self, frames: int) -> dict[str, Tally]:
        """The block's report, for a batch of this many frames."""
        if self.merged is not None:
            return self.merged
        self._check_rate()
        report = self.call(self.block.report)
        if report is not None and not isinstance(report, Mapping):
            raise self.fault(f"must report a dict of named results, not {type(report).__name__}.")
        return {str(key): as_tally(self._reported(key, value), frames) for key, value in (report or {}).items()}

    def _check_rate(self) -> None:
        """Without `configure`, later blocks rely on the rate that a pilot run saw, or else on one item for each."""
        is_undescribed = type(self.block).configure is Block.configure
        if is_undescribed and self._given and self.items >= 1000 and abs(self.rate_error - 1) > 0.2:
            self.block.warn(
                f"it gives about {self._given / self.items:.1g} items for each that it takes, so sample rates and "
                "Eb/N0 after it are wrong. Describe its output in configure, with `stretched`."
            )

    def _reported(self, key: str, value: Any) -> Any:
        """A reported value. An array of collected values becomes a `First`, since their mean would mislead."""
        if not (self._collected and self._collected.holds(value)):
            return value
        self.block.warn(
            f"its result {key} holds values that it collected, so the first batch's are kept, and not averaged. "
            "Report First(array, limit) to collect from more batches, or Mean or Total to combine them."
        )
        return First(value, len(value))

    def _packets(self, packets: Any, port: str, stream: Stream) -> list[Packet] | None:
        if not isinstance(packets, list) or not all(isinstance(packet, Packet) for packet in packets):
            stray = next((p for p in packets if not isinstance(p, Packet)), None) if isinstance(packets, list) else None
            found = f"a list of {type(stray).__name__}" if isinstance(packets, list) else type(packets).__name__
            raise self.fault(f"must return a list of Packet on {port}, not {found}.", "Use `packet.replace(data)`.")
        checked = []
        for packet in packets:
            data = packet.data
            if data.ndim != 1 or data.size > MAX_PACKET:
                raise self.fault(f"returned a packet of shape {data.shape} on {port}.", _PACKET)
            if self._inspects or data.dtype != stream.dtype:
                data = self._converted(data, port, stream)
            if data.flags.writeable or not data.flags.c_contiguous:
                data = np.ascontiguousarray(data).view()
                data.setflags(write=False)
            checked.append(made(data, packet.fields, packet._layout))
        return checked or None

    def _conformed(self, array: Any, port: str, stream: Stream) -> Array | None:
        if self._inspects or type(array) is not np.ndarray or array.dtype != stream.dtype:
            array = self._converted(array, port, stream)
        if not array.size and array.ndim and not len(array):
            return None
        if array.shape[1:] != ((stream.frame,) if stream.frame else ()) or not array.ndim:
            if stream.frame == 1 and array.ndim == 1:
                array = array[:, None]
            elif stream.frame or self.block.inputs or not array.ndim:
                shape = f"(frames, {stream.frame})" if stream.frame else "(items,)"
                raise self.fault(f"returned shape {array.shape} on {port}, whose shape is {shape}.", _CONFIGURE)
        conformed: Array = np.ascontiguousarray(array).view()
        conformed.setflags(write=False)
        return conformed

    def _converted(self, returned: Any, port: str, stream: Stream) -> Array:
        try:
            array = np.asarray(returned)
        except ValueError:
            raise self.fault(f"returned rows of unequal length on {port}.") from None
        found, wanted = array.dtype.kind, stream.dtype.kind
        if not array.size:
            return np.empty(array.shape, stream.dtype)
        if found in "fc" and np.isnan(array).any():
            raise self.fault(f"returned NaN on {port}.")
        # Formulas in polar form turn a real signal complex, with nothing but rounding in the imaginary part.
        if (found, wanted) == ("c", "f") and np.all(np.abs(array.imag) <= 1e-6 * np.abs(array.real)):
            array, found = array.real, "f"
        if found not in {"b": "b", "u": "biu", "i": "biu", "f": "biuf", "c": "biufc"}.get(wanted, wanted):
            cause = f"returned dtype {array.dtype} on {port}, which carries {stream.kind} as {stream.dtype}."
            raise self.fault(
                cause, "If that is meant, describe the output's dtype in configure." if found == "c" else ""
            )
        top = {Bits: 1, Bytes: 255}.get(stream.kind)
        if top and not 0 <= array.min() <= array.max() <= top:
            cause = f"returned values from {array.min()} to {array.max()} on {port}, but {stream.kind} are 0 to {top}."
            raise self.fault(cause)
        return np.array(array, stream.dtype, order="C")  # always a copy: the block may reuse its buffer
