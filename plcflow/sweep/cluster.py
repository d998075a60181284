"""Batches on a Dask cluster."""

import logging
import threading
import time
import uuid
from concurrent.futures import Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.errors import InputError, RunError
from .executors import Elsewhere, Task
from .job import Ran, read_files, run_job
from .own_files import declared_files

_log = logging.getLogger("plcflow")

#: A scheduler that keeps its connection open may be silent for this long. It pauses under load, or with its machine.
_PATIENCE_SECONDS = 600.0
_ANSWER_SECONDS = 4.0


class Cluster(Elsewhere):
    """Dask distributed. The scheduler runs a lost worker's batches again by itself."""

    is_remote = True

    def __init__(self, buffer_size: int | None, code: str, address: str) -> None:
        super().__init__(buffer_size, code)
        try:
            import distributed
        except ImportError:
            raise InputError(
                "a scheduler needs Dask.", hint="Install it with: pip install 'plcflow[cluster]'"
            ) from None
        self._address = address
        self._files: dict[frozenset[Path], Any] = {}
        self._threads, self._counted = -1, 0.0
        self._silent_since: float | None = None
        try:
            self._client = self._connected(distributed)
            logging.getLogger("distributed.client").addFilter(_has_no_traceback)  # we report a lost scheduler
        except (OSError, TimeoutError) as error:
            raise RunError(
                f"cannot reach the scheduler at {address}.", hint="Is `dask scheduler` running there?"
            ) from error
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{address} is not a scheduler's address: {error}.", hint="Write tcp://HOST:8786."
            ) from error

    def _connected(self, distributed: Any) -> Any:
        """Dask's timeout ends once something accepts the connection, and then it waits for an answer for ever."""
        client: Future[Any] = Future()

        def connect() -> None:
            try:
                client.set_result(distributed.Client(self._address, timeout=_ANSWER_SECONDS, set_as_default=False))
            except BaseException as error:
                client.set_exception(error)

        threading.Thread(target=connect, daemon=True).start()
        if not wait([client], 2 * _ANSWER_SECONDS).done:
            self._note_silence()
        return client.result(_PATIENCE_SECONDS)

    def _lost(self) -> RunError:
        return RunError(f"lost the scheduler at {self._address}.", hint="Run the same command again to resume.")

    def _note_silence(self) -> None:
        if self._silent_since is None:
            self._silent_since = time.monotonic()
            _log.warning("The scheduler at %s does not answer. Waiting for it.", self._address)

    def _bear_silence(self, error: BaseException) -> None:
        """Return if the scheduler may yet answer."""
        if self._client.status != "running" or self._client.scheduler_comm.closed():
            raise self._lost() from error
        self._note_silence()
        if time.monotonic() - (self._silent_since or 0) > _PATIENCE_SECONDS:
            raise self._lost() from error

    def capacity(self) -> int:
        if time.monotonic() - self._counted > 2:
            try:
                cores = self._client.sync(self._client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS)
            except (OSError, TimeoutError, AttributeError, RuntimeError) as error:
                self._bear_silence(error)
            else:
                if not (threads := sum(cores.values())) and self._threads:
                    _log.info("The scheduler has no workers. Waiting for one.")
                self._threads, self._silent_since = threads, None
            self._counted = time.monotonic()
        return max(2, 3 * self._threads)

    def _send(self, task: Task, *arguments: Any) -> Any:
        declared = declared_files(task.plan)
        paths = declared | task.files
        contents = read_files(declared, task.files) if paths not in self._files else {}
        try:
            if contents:  # a task, not scattered data, so that it outlives the worker that holds it
                self._files[paths] = self._client.submit(_Files(contents), key=f"files-{uuid.uuid4().hex}")
            return self._client.submit(run_job, *arguments, self._files.get(paths), pure=False)
        except Exception as error:
            raise self._lost() from error

    def _result(self, future: Any) -> Ran:
        while future.status == "finished":  # it is fetched through the scheduler
            try:
                return future.result(timeout=_ANSWER_SECONDS + self._waited())  # type: ignore[no-any-return]
            except (OSError, TimeoutError) as error:
                self._bear_silence(error)
        return super()._result(future)

    def _waited(self) -> float:
        return time.monotonic() - self._silent_since if self._silent_since else 0.0

    def _recover(self, error: BaseException, future: Any) -> None:
        from distributed import KilledWorker

        if self._client.status != "running" or future.cancelled():
            raise self._lost() from error
        if not isinstance(error, KilledWorker):
            raise RunError(
                f"a worker failed: {type(error).__name__}: {error}", hint="Is plcflow installed there?"
            ) from error

    def close(self) -> None:
        self._client.close(timeout=3)
        logging.getLogger("distributed.client").removeFilter(_has_no_traceback)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


@dataclass
class _Files:
    contents: dict[str, bytes]

    def __call__(self) -> dict[str, bytes]:
        return self.contents
