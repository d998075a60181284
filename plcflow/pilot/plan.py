"""A plan whose descriptions are measured wherever they cannot be derived."""

import copy
import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.blame import blame, is_foreign
from ..core.block import Block, Use, names_in
from ..core.function import FunctionBlock
from ..core.graph import Edge, End, Graph, Loop, Stage
from ..core.kinds import Samples
from ..core.plan import Plan
from ..core.stream import THIS_BLOCK, Noise, Stream, same
from . import gains, levels
from .ambiguity import ambiguity
from .guesses import as_interference, guessed, says_nothing, summary
from .law import Law
from .packets import law_on_packets
from .probing import law_of
from .recording import adds_noise, is_plain_sum
from .rehearsal import UnmeasurableError, quietly
from .senders import Senders
from .site import Finding, Site

_WHAT = {
    "power": "the signal's power",
    "energy": "the signal's power",
    "mixture": "the signal's power and the noise",
    "background": "the noise without interferers",
    "response": "the channel and the noise",
    "gains": "each item's gain and noise",
    "symbols": "each symbol's gain and noise",
}
#: The parameters by which blocks are told these instead.
_STATED = ("gain", "gains", "taps", "threshold", "variance")


@dataclass(frozen=True)
class Measurement:
    """What a pilot run found at one block's first input."""

    use: Use
    after: tuple[str, ...]
    finding: Finding


class MeasuredPlan(Plan):
    def __init__(self, graph: Graph, seed: int = 1, point: str = "") -> None:
        self._senders = Senders(graph)
        self._found: dict[Any, Any] = graph.findings.setdefault((seed, point), {})
        self._laws: dict[str, Law] = {}
        self._measured: dict[str, Measurement] = {}
        self._waiting = False  # in a loop, nothing can run until all of its blocks have been configured once
        super().__init__(graph, seed, point)

    def measured(self) -> list[dict[str, Any]]:
        """All that was measured, for the user to read."""
        probed = [
            {"block": name, "what": "what it does", "after": [], "found": text}
            for name, law in self._laws.items()
            if (text := summary(law, self.blocks[name]))
        ]
        return probed + [
            {"block": name, "what": _WHAT[each.use], "after": list(each.after), "found": each.finding.text}
            for name, each in self._measured.items()
            if each.finding.text
        ]

    def told(self, edge: Edge) -> Stream:
        """An edge's description, with what was measured at its end."""
        stream, name = self.streams[edge.source], edge.target.block
        if name in self._measured and edge == self.graph.edges_into(name)[0] and self._measured[name].finding.text:
            return stream.replace(**self._measured[name].finding.changes | {"assumed_after": ()})
        return stream

    def is_probed(self, name: str) -> bool:
        return name in self._laws

    def probed(self, name: str, twin: Block) -> list[Stream]:
        scratch = copy.copy(self)
        scratch._laws, scratch._found = dict(self._laws), {}
        return scratch._outputs(name, twin, list(twin.output_streams))

    def _configure(self) -> None:
        self._measured = {name: each for name, each in self._measured.items() if not self._is_redrawn(name)}
        super()._configure()

    def _is_redrawn(self, name: str) -> bool:
        return any(self.graph.blocks[each].redraws for each in self._senders.upto(name) - {name})

    def _configure_loop(self, stage: Stage, loop: Loop) -> None:
        self._waiting = True
        super()._configure_loop(stage, loop)
        for name in stage.names:
            count, self._waiting = len(self._measured), False
            self._inputs(name)
            if len(self._measured) > count:
                self._waiting = True
                super()._configure_loop(stage, loop)
        self._waiting = False

    def _configure_block(self, name: str) -> None:
        super()._configure_block(name)
        for text in filter(
            None, (self._trouble(name), self._splitting(name), ambiguity(self, self._senders, self._laws, name))
        ):
            if text not in vars(self.blocks[name])["_warnings"]:
                self.blocks[name] = block = copy.copy(self.blocks[name])  # other batches' plans may share it
                vars(block)["_warnings"] = [*vars(block)["_warnings"], text]

    # What a block is told

    def _inputs(self, name: str) -> list[Stream | None]:
        given, block = super()._inputs(name), self.graph.blocks[name]
        if is_plain_sum(block) and not is_foreign(block):
            wanted = self._wanted(name, given)
            given = [as_interference(s, name) if s and s.senders and not wanted & {*s.senders} else s for s in given]
        first = given[0] if given else None
        if not first or first.kind != Samples or first.passes > 1:
            return given
        use = None if name in self._measured or self._waiting else self._use(name, given)
        if use and (after := self._doubts(name, first, use)):
            self._measured[name] = self._measurement(name, first.replace(assumed_after=after), use)
        if name in self._measured:
            given[0] = first.replace(**self._measured[name].finding.changes)
        return given

    def _wanted(self, name: str, given: Any) -> set[str]:
        senders = [sender for stream in given if stream and stream.power != 0 for sender in stream.senders]
        return set(self._senders.wanted(name, list(dict.fromkeys(senders))))

    def _use(self, name: str, given: Any) -> Use | None:
        block = self.graph.blocks[name]
        try:
            use = block.relies_on(*given)
            if use is not None and use not in _WHAT:
                raise ValueError(f"relies_on must return None or one of {', '.join(_WHAT)}, not {use!r}")
        except Exception as error:
            raise blame(error, name, block, self.graph.places[name], loading=True) from error
        return use

    def _doubts(self, name: str, stream: Stream, use: Use) -> tuple[str, ...]:
        """The blocks after which what this one uses is not known."""
        if stream.assumed_after or use in ("power", "energy"):
            return stream.assumed_after
        plain = [end.block for end, each in self.streams.items() if str(end) in stream.senders]
        if use in ("mixture", "background"):  # a filter spreads each impulse, which the noise's mixture does not show
            return self._filters_before(name) if any(map(_is_spread, stream.noise)) else ()
        recordings = tuple(each for each in plain if self.blocks[each].finite)
        if use == "gains" and gains.flattened(stream):
            return recordings + tuple(each for each in self._filters_before(name) if each in self._laws)
        return recordings

    def _filters_before(self, name: str) -> tuple[str, ...]:
        before = self._senders.upto(name) - {name}
        pairs = [(each, b.input_streams, b.output_streams) for each, b in self.blocks.items() if each in before]
        return tuple(each for each, x, y in pairs if x and x[0] and not same(x[0].response, y[0].response))

    def _measurement(self, name: str, stream: Stream, use: Use) -> Measurement:
        is_redrawn = self._is_redrawn(name)
        is_kept = not (is_redrawn and self._batch)
        if is_kept and ("input", name) in self._found:
            return self._found["input", name]  # type: ignore[no-any-return]
        edge = self.graph.edges_into(name)[0]
        assert edge
        site = Site(self, self._senders, self._laws, name, edge.source, stream, is_redrawn)
        try:
            with quietly():
                if use in ("power", "energy"):
                    finding = levels.power(site, by_user=use == "energy")
                elif use in ("mixture", "background", "response"):
                    finding = levels.mixture(site, with_response=use == "response", is_alone=use == "background")
                else:
                    finding = gains.gains(site, of_symbols=use == "symbols")
        except UnmeasurableError as error:
            changes = gains.flattened(stream) if use == "gains" and site.has_foreign else {}
            finding = Finding(changes, trouble=f"{_WHAT[use]} cannot be measured, and may be wrong: {error}")
        measurement = Measurement(use, stream.assumed_after, finding)
        if is_kept:
            self._found["input", name] = measurement
        return measurement

    def _trouble(self, name: str) -> str:
        measurement, block = self._measured.get(name), self.blocks[name]
        if not (measurement and measurement.finding.trouble):
            return ""
        unset = [each for each in _STATED if block.parameters.get(each, 0) is None]
        advice = f" To state what it should take, give it {' and '.join(unset)}." if unset else ""
        if any(self._laws[each].varies for each in measurement.after if each in self._laws):
            advice = f" A channel that is drawn once a batch should be drawn in configure, with `redraws`.{advice}"
        return f"after {', '.join(measurement.after)}: {measurement.finding.trouble}.{advice}"

    def _splitting(self, name: str) -> str:
        if not (name in self._laws and self._laws[name].minds_buffers):
            return ""
        if self.blocks[name].input_streams[0] and self.blocks[name].input_streams[0].frame:
            cause = "It gets many frames at once, as rows, so work along the last axis and keep any state in a class"
        else:
            cause = "It gets a stream piece by piece, so a filter or a mean must keep its state, in a class"
        return f"its output depends on where the buffers end, which is arbitrary. {cause}."

    # What a block's outputs are taken to be

    def _outputs(self, name: str, block: Block, described: list[Stream]) -> list[Stream]:
        if name in self._laws or (_is_own(block) and (isinstance(block, FunctionBlock) or self._is_read_after(name))):
            law = self._law(name, block, described)
            if law.offset and not says_nothing(block, described[0]) and not adds_noise(block, described):
                law = dataclasses.replace(law, quiet="as is", offset=0.0)  # it says that what it adds is signal
            self._laws[name] = law
            inputs = block.input_streams
            wanted = self._wanted(name, inputs) if law.is_sum else set()
            described = guessed(block, described, law, wanted)
        taken = [stream for stream in block.input_streams if stream and stream.kind == Samples]
        live = [stream for stream in taken if stream.power != 0] or taken
        senders = tuple(dict.fromkeys(sender for stream in live for sender in stream.senders))
        result = []
        for port, stream in zip(block.outputs, described, strict=True):
            if stream.kind == Samples:
                after = tuple(dict.fromkeys(name if each == THIS_BLOCK else each for each in stream.assumed_after))
                if not after and stream.power is None and any(each.power is not None for each in taken):
                    after = (name,)  # it says nothing of the signal, as a detector that finds its own timing does
                if after:
                    after = tuple(dict.fromkeys([*(each for s in taken for each in s.assumed_after), *after]))
                stream = stream.replace(senders=senders or (str(End(name, port)),), assumed_after=after)
                stream = stream if taken else stream.replace(symbol_items=1.0)
            result.append(stream)
        return result

    def _is_read_after(self, name: str) -> bool:
        """Whether any later block may use a description."""
        later = [self.graph.blocks[each] for each in self._senders.after(name)]
        return any(type(block).relies_on is not Block.relies_on or block.relies_on() for block in later)

    def _law(self, name: str, block: Block, described: list[Stream]) -> Law:
        """A block that has no `configure` cannot depend on its input's description, so one probe serves every batch."""
        layout = tuple(stream and (stream.kind, stream.dtype, stream.frame) for stream in block.input_streams)
        is_fixed = type(block).configure is Block.configure and "input_streams" not in names_in(type(block))
        is_kept = is_fixed or not (self.stage_of[name].loop or (self._batch and self._is_redrawn(name)))
        is_kept = is_kept and not block.redraws
        if is_kept and ("law", name, layout) in self._found:
            return self._found["law", name, layout]  # type: ignore[no-any-return]
        vars(block)["_output_streams"] = tuple(described)
        on_packets = any(s and s.fields is not None for s in (*block.input_streams, *described))
        with quietly():
            probe = law_on_packets if on_packets else law_of
            law = probe(block, (self.seed, self.graph.seed_names[name], self.point)) if block.inputs else Law()
        if is_kept:
            self._found["law", name, layout] = law
        return law


def _is_own(block: Block) -> bool:
    """Whether a user wrote what a block does or says. A user's Channel only gives a response, and is trusted."""
    hooks = (getattr(type(block), hook) for hook in ("work", "configure", "flush"))
    return is_foreign(block) and any(not getattr(hook, "__module__", "").startswith("plcflow.") for hook in hooks)


def _is_spread(noise: Noise) -> bool:
    is_impulsive = np.count_nonzero(noise.weights) > 1 and not noise.is_bursty
    return bool(is_impulsive and noise.taps is not None and np.count_nonzero(noise.taps) > 1)
