"""Where batches run: in this process, or in a pool of processes."""

import logging
import multiprocessing
import queue
import time
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from ..core.blame import is_foreign
from ..core.errors import PlcflowError, RunError
from ..core.plan import Plan
from .job import Job, Ran, pack, run_batches, run_job
from .startup import start_worker

_log = logging.getLogger("plcflow")

#: A batch is given up on when this many workers have died with it in hand.
_ATTEMPTS = 4
#: Unless workers are asked for, a run this short stays in one process, since starting them would take longer.
_SOLO_SECONDS = 0.7
#: Sending a task costs a millisecond or more, in the coordinator and in the worker.
_TASK_SECONDS = 0.2
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


@dataclass(eq=False)
class Task:
    """Some batches of one point, in a row."""

    point: int
    plan: Plan
    batches: list[tuple[int, int]]  # the number and the frames of each
    files: frozenset[Path] = frozenset()  # what its blocks read by themselves
    attempts: int = 0


class Local:
    """Batches run in this process, one at a time."""

    is_remote = False

    def __init__(self, buffer_size: int | None) -> None:
        self.buffer_size = buffer_size
        self._here: list[Task] = []

    def capacity(self) -> int:
        """How many tasks it should have in hand."""
        return 1

    def task_seconds(self) -> float:
        """Short batches go together until they take this long."""
        return 0.0 if self.capacity() == 1 else _TASK_SECONDS

    def submit(self, task: Task) -> None:
        self._here.append(task)

    def next_done(self) -> tuple[Task, Ran] | None:
        """Any one finished task, or None if it is time to ask for the capacity again."""
        task = self._here.pop(0)
        return task, run_batches(task.plan, task.batches, self.buffer_size)

    def close(self) -> None:
        pass


class Elsewhere(Local):
    """Batches go out as futures. Those that write files stay here, where the user expects the files."""

    def __init__(self, buffer_size: int | None, code: str) -> None:
        super().__init__(buffer_size)
        self._code = code
        self._run = uuid.uuid4().hex
        self._jobs: WeakKeyDictionary[Plan, Job] = WeakKeyDictionary()
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._out: dict[Any, Task] = {}

    def _stays_here(self, task: Task) -> bool:
        return bool(task.plan.written)

    def _send(self, task: Task, *arguments: Any) -> Any:
        raise NotImplementedError

    def _result(self, future: Any) -> Ran:
        return future.result()  # type: ignore[no-any-return]

    def _recover(self, error: BaseException, future: Any) -> None:
        """Return if the batch is worth another try."""
        raise NotImplementedError

    def submit(self, task: Task) -> None:
        if self._stays_here(task):
            return super().submit(task)
        if task.plan not in self._jobs:
            self._jobs[task.plan] = pack(task.plan, self.buffer_size, self.is_remote, self._code)
        future = self._send(task, self._jobs[task.plan], self._run, task.batches)
        self._out[future] = task
        future.add_done_callback(self._done.put)
        return None

    def next_done(self) -> tuple[Task, Ran] | None:
        if self._here:
            return super().next_done()
        try:
            future = self._done.get(timeout=1)
        except queue.Empty:
            return None
        task = self._out.pop(future)
        try:
            return task, self._result(future)
        except PlcflowError as error:
            return task, Ran([error])
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a cancelled future, or a block that called sys.exit
            self._recover(error, future)
            task.attempts += 1
            if task.attempts >= _ATTEMPTS:
                hint = "A block may crash the interpreter or exhaust the memory. --workers 1 runs it in this process."
                cause = f"workers died {_ATTEMPTS} times from batch {task.batches[0][0]} on."
                return task, Ran([RunError(cause, hint=hint)])
            self.submit(task)
            return None


class Pool(Elsewhere):
    """Spawned processes on this machine. By default there is one for each core, once the run proves long."""

    def __init__(self, buffer_size: int | None, code: str, workers: int | None) -> None:
        super().__init__(buffer_size, code)
        self._workers = workers
        self._pool: Any = None
        self._starting: Any = None
        self._lifeline: Any = ()  # a pipe, whose far end tells the workers that this process has gone
        self._pool_of: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()
        self._is_solo = workers is None
        self._solo_since: float | None = None

    def capacity(self) -> int:
        return 1 if self._is_solo else 2 * self._size()

    def _size(self) -> int:
        if self._workers is None:
            import loky

            self._workers = int(loky.cpu_count())
        return self._workers

    def _stays_here(self, task: Task) -> bool:
        if super()._stays_here(task):
            return True
        self._is_solo = self._is_solo and not self._wants_workers(task)
        return self._is_solo

    def _wants_workers(self, task: Task) -> bool:
        if any(map(is_foreign, task.plan.blocks.values())) and not task.plan.runs_once:
            return True  # a user's block might crash its process
        if not self._solo_since or time.monotonic() - self._solo_since < _SOLO_SECONDS or self._size() == 1:
            return False
        self._starting = self._starting or self._started().submit(_warm_up)  # meanwhile, batches go on here
        return bool(self._starting.done())

    def next_done(self) -> tuple[Task, Ran] | None:
        done = super().next_done()
        self._solo_since = self._solo_since or time.monotonic()  # from the end of the first batch, which may compile
        return done

    def _started(self) -> Any:
        if self._pool is None:
            import loky

            limits = dict.fromkeys(_THREAD_LIMITS, "1")
            self._lifeline = multiprocessing.Pipe(duplex=False)
            arguments = (self._lifeline[0], _log.getEffectiveLevel())
            self._pool = loky.ProcessPoolExecutor(
                self._size(), initializer=start_worker, initargs=arguments, env=limits
            )
        return self._pool

    def _send(self, task: Task, *arguments: Any) -> Any:
        from loky import BrokenProcessPool

        try:
            future = self._started().submit(run_job, *arguments)
        except BrokenProcessPool:
            self._replace()
            future = self._started().submit(run_job, *arguments)
        self._pool_of[future] = self._pool
        return future

    def _replace(self) -> None:
        _log.info("A worker died. Its batch runs again on a new one.")
        self.close()

    def _recover(self, error: BaseException, future: Any) -> None:
        from loky import BrokenProcessPool

        if not isinstance(error, BrokenProcessPool):
            raise RunError(f"a worker failed: {type(error).__name__}: {error}") from error
        if self._pool_of[future] is self._pool:
            self._replace()

    def close(self) -> None:
        if self._pool is not None:
            pool, self._pool = self._pool, None
            pool.shutdown(wait=True, kill_workers=True)
            for end in self._lifeline:
                end.close()


def _warm_up() -> None:
    import numba  # noqa: F401
