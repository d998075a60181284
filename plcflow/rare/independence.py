"""Find out, by running it, whether a link's frames are independent given their draws. If not, name the block."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..core.blame import is_foreign
from ..core.errors import InputError, PlcflowError
from ..core.graph import End, Stage
from ..core.kinds import Samples
from ..core.plan import Plan
from ..core.stream import Array
from .bench import Bench, Layout, Run, feeding
from .tape import Draws, Track, UnsupportedDrawError, rows

#: The most items on any edge for one independent frame.
MAX_ITEMS = 1 << 19
#: Frames may leak into each other by this share of the noise's power, as a channel's last taps do past a prefix.
_LEAK = 0.003
#: Differences of this share of the power are rounding.
_ROUNDING = 1e-10
_TESTED = 24
HINT = "Count this link instead, with --set rare=null."


def refusal(plan: Plan, name: str, reason: str) -> InputError:
    kind = type(plan.blocks[name]).__name__
    return InputError(f"rare cannot treat {name} ({kind}): {reason}.", plan.graph.places[name], HINT)


def check_described(plan: Plan, counter: str) -> None:
    """Refuse what shows without running."""
    for name in (name for name in plan.blocks if name in feeding(plan, counter)):
        block = plan.blocks[name]
        if block.finite:
            raise refusal(plan, name, "it ends by itself, so no more frames can be drawn")
        if any(stream.fields is not None for stream in block.output_streams):
            raise refusal(plan, name, "it gives packets, which may differ in length and in what they draw")
        if block.redraws:
            raise refusal(plan, name, "it is drawn anew for each batch, so the frames of a batch are not independent")
        if any(noise.is_bursty for stream in block.output_streams for noise in stream.noise):
            raise refusal(plan, name, "its noise comes in bursts or cycles, which reach from one frame into the next")


def layout_of(plan: Plan, counter: str, result: str) -> Layout:
    """What a frame of this link draws and gives."""
    period = Bench(plan, Layout(counter, result, 1)).plan.pace
    bench = Bench(plan, Layout(counter, result, period.period), is_tapped=True)
    if period.period * period.width > MAX_ITEMS:
        name = max(period.frames, key=lambda name: (period.frames[name].denominator, -list(period.frames).index(name)))
        cause = f"frames end together only every {period.period * period.width:.3g} items, and the limit is {MAX_ITEMS}"
        raise refusal(plan, name, f"its frames and the source's are out of step, or long: {cause}")
    few, more = (_run(bench, count, None) for count in (1, 3))
    for end in bench.ends:
        if 3 * sum(map(len, few.edges.get(end, []))) != sum(map(len, more.edges.get(end, []))) or end not in few.edges:
            reason = "it holds items back or pads them, so a frame's items are spread among those of other frames"
            raise refusal(plan, end.block, reason)
    counts = few.counts
    if not counts.size or more.counts.shape[1] != 3 * counts.shape[1] or more.counts[1].sum() != 3 * counts[1].sum():
        raise refusal(plan, counter, "its frames are not made of whole frames of the source. Give it a `frame`")
    _check_sources(plan, bench, few)
    layout = dataclasses.replace(
        bench.layout,
        drawing=tuple(more.drawing),
        unit=few.tally.unit,
        items=int(counts[1].sum()),
        frames=counts.shape[1],
    )
    return _with_tracks(Bench(plan, layout))


def _run(bench: Bench, count: int, draws: Draws | None) -> Run:
    try:
        return bench.run(count, draws, seed="check")
    except PlcflowError as error:
        name = next((name for name in bench.plan.blocks if error.cause.startswith(f"{name} (")), None)
        if name and isinstance(error.__cause__, UnsupportedDrawError):
            raise refusal(bench.plan, name, f"it draws with {error.__cause__}, which rare cannot steer") from None
        raise InputError(f"rare cannot run single frames of this link: {error.cause}", error.where, HINT) from error


def _check_sources(plan: Plan, bench: Bench, run: Run) -> None:
    """On the bench all sources give the same number of frames, which must be what the leader takes of them."""
    counter = bench.layout.counter
    taken = next(stream for stream in plan.blocks[counter].input_streams if stream)
    expected = plan.pace.frames.get(counter, 0) * bench.layout.period
    for name in (name for name in bench.plan.pace.leaders if name not in plan.pace.leaders):
        if taken.frame and expected and expected != run.counts.shape[1]:
            raise refusal(plan, name, f"it does not give one frame for each frame of {plan.pace.leaders[0]}")


def _with_tracks(bench: Bench) -> Layout:
    few, more = (_run(bench, count, {}) for count in (1, 3))
    widths: dict[Track, int] = {}
    for name in bench.layout.drawing:
        used = [{head.track: head.used for head in run.heads[name] if head.used} for run in (few, more)]
        if {track: 3 * width for track, width in used[0].items()} != used[1]:
            reason = "it does not draw the same number of random values for each frame, so its frames share some"
            raise refusal(bench.plan, name, reason)
        if any(widths.setdefault(track, width) != width for track, width in used[0].items()):
            raise refusal(bench.plan, name, "it shares its seed with a block that draws another number of values")
    if not widths:
        raise refusal(bench.plan, bench.layout.counter, "nothing before it draws from self.rng")
    return dataclasses.replace(bench.layout, widths=widths)


def check_repeats(plan: Plan, counter: str, result: str) -> None:
    """Refuse a block that gives something else each time."""
    bench = Bench(plan, Layout(counter, result, Bench(plan, Layout(counter, result, 1)).plan.pace.period), True)
    if bench.layout.period * bench.plan.pace.width <= MAX_ITEMS:
        first, second = (_run(bench, 4, None) for _ in range(2))
        for end in bench.ends:
            pair = [np.concatenate(run.edges.get(end, [[]])) for run in (first, second)]
            if not np.array_equal(pair[0], pair[1], equal_nan=True):
                reason = "the same input gives another output, as if it drew from another generator than self.rng"
                raise refusal(plan, _culprit(plan, plan.stage_of[end.block]), reason)


def check_independent(plan: Plan, layout: Layout) -> None:
    """Run some frames, and then the same in another order among others. Each must give what it gave."""
    bench, rng = Bench(plan, layout, is_tapped=True), np.random.default_rng(1)
    draws = layout.fresh(2 * _TESTED, rng)
    order = rng.permutation(2 * _TESTED)
    places = np.argsort(order)[:_TESTED]
    own = rows(draws, slice(_TESTED))
    other_noise = own | {track: values[_TESTED:] for track, values in draws.items() if track.kind == "normal"}
    runs = [_run(bench, len(next(iter(each.values()))), each) for each in (own, rows(draws, order), other_noise)]
    changes = {}
    for end in dict.fromkeys(bench.ends):
        arrays = [np.concatenate(run.edges.get(end, [[]])) for run in runs]
        if len(arrays[0]) % _TESTED or len(arrays[1]) != 2 * len(arrays[0]) or len(arrays[2]) != len(arrays[0]):
            raise refusal(plan, end.block, "it does not give the same number of items for each frame")
        first, second, third = (array.reshape(-1, len(arrays[0]) // _TESTED) for array in arrays)
        changes[end] = _Change(_power(first, second[places]), _power(first, 0 * first), _power(first, third))
    wrong = [run.counts[0].reshape(-1, layout.frames) for run in runs[:2]]
    name = next(_dependent(bench, changes), None)
    if name is None and not any(changes[end].moved.any() for end in _inputs(bench.plan, plan.stage_of[layout.counter])):
        name = None if np.array_equal(wrong[0], wrong[1][places]) else layout.counter
    if name:
        reason = "what it gives for a frame depends on the frames before it, or on the frame's place in the batch"
        is_filter = plan.blocks[name].output_streams and plan.blocks[name].output_streams[0].response is not None
        raise refusal(plan, name, reason + ", and no prefix takes that up" * bool(is_filter))


@dataclasses.dataclass
class _Change:
    """Powers on one edge, for each frame."""

    moved: Array  # of what changed with the frame's place
    whole: Array
    noise: Array  # of what changes with its noise

    @property
    def frames(self) -> Array:
        """Those that changed by more than rounding."""
        return np.asarray(self.moved > _ROUNDING * self.whole.mean())


def _power(first: Array, second: Array) -> Array:
    with np.errstate(all="ignore"):
        difference = np.where(first == second, 0, first.astype(np.result_type(first, float)) - second)
        return np.asarray(np.square(np.abs(np.nan_to_num(difference, posinf=1e30, neginf=1e30))).sum(axis=1))


def _inputs(plan: Plan, stage: Stage) -> list[End]:
    edges = [edge for name in stage.names for edge in plan.graph.edges_into(name) if edge]
    return [edge.source for edge in edges if edge.source.block not in stage.names]


def _culprit(plan: Plan, stage: Stage) -> str:
    return next((name for name in stage.names if is_foreign(plan.blocks[name])), stage.names[0])


def _dependent(bench: Bench, changes: dict[End, _Change]) -> Iterator[str]:
    """The blocks whose memory reaches the counter.

    A later block may remove what a frame got from its neighbours, as one that drops a prefix does. So samples are
    judged where they last are samples. Decisions hide a small leak, and a decoder that fails magnifies rounding.
    """
    plan = bench.plan
    origins: dict[End, list[str]] = {}  # the blocks that an edge has its dependence from
    for stage in plan.stages:
        inputs = _inputs(plan, stage)
        outputs = [end for end in changes if end.block in stage.names]
        inherited = [name for end in inputs for name in origins[end]]
        is_exact = not any(changes[end].moved.any() for end in inputs)
        ends_samples = stage.names[0] == bench.layout.counter or any(plan.streams[e].kind != Samples for e in outputs)
        for end in (end for end in inputs if ends_samples and plan.streams[end].kind == Samples and origins[end]):
            is_own = all(is_foreign(plan.blocks[name]) for name in origins[end])
            is_leak = changes[end].moved.sum() <= _LEAK * changes[end].noise.sum() / 2
            if is_own or not is_leak:
                yield origins[end][0]
        is_received = any(plan.streams[end].kind == Samples for end in _before(plan, stage))
        for end in outputs:
            frames, is_samples = changes[end].frames, plan.streams[end].kind == Samples
            is_new = frames.any() if is_exact or is_samples else frames.mean() > 0.75
            origins[end] = (inherited or [_culprit(plan, stage)] * bool(is_new)) if frames.any() else []
            if origins[end] and not is_samples and (is_exact or not is_received or not inherited):
                yield origins[end][0]


def _before(plan: Plan, stage: Stage) -> list[End]:
    names = feeding(plan, stage.names[0])
    return [edge.source for edge in plan.graph.edges.values() if edge.target.block in names]
