"""Does work in other processes, none of which outlives the job."""

import gc
import multiprocessing
import os
import pickle
import signal
import threading
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import SimpleQueue
from typing import NoReturn, TypeVar, cast

from stream_app.errors import DlocError

Task = TypeVar("Task")
Result = TypeVar("Result")
_MOST_JOBS_BY_DEFAULT = 4


def in_processes(work: Callable[[Task], Result], tasks: Iterable[Task], jobs: int) -> Generator[Result, None, None]:
    """Results in the order of the tasks. Unlike `Executor.map`, it holds only a few tasks at a time.

    One job is done in this process. Wrap the call in `contextlib.closing`.
    """
    if jobs == 1:
        yield from map(work, tasks)
        return
    children = _Children()
    threads = ThreadPoolExecutor(jobs)
    running: deque[Future[Result]] = deque()
    try:
        for number, task in enumerate(tasks):
            if number < jobs:
                children.start_one()
            running.append(threads.submit(children.do, work, task))
            if len(running) > 2 * jobs:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    except BaseException:
        children.terminate()
        raise
    finally:
        threads.shutdown(cancel_futures=True)
        children.close()


class _Children:
    """Each has a pipe of its own, which ends when it dies.

    Those of a `ProcessPoolExecutor` share one, and it waits for ever if one of them is killed while it answers.
    """

    def __init__(self) -> None:
        self._pipes: dict[BaseProcess, Connection] = {}
        self._idle: SimpleQueue[Connection] = SimpleQueue()

    def start_one(self) -> None:
        ours, theirs = multiprocessing.Pipe()
        child = multiprocessing.get_context("spawn").Process(target=_serve, args=(theirs,), daemon=True)
        with theirs:
            child.start()
        self._pipes[child] = ours
        self._idle.put(ours)

    def do(self, work: Callable[[Task], Result], task: Task) -> Result:
        pipe = self._idle.get()
        try:
            pipe.send((work, task))
            result, error = pipe.recv()
        except (EOFError, OSError):
            self.terminate()
            raise DlocError(
                "One of the job's processes was killed, most likely for want of memory. Try again with --jobs 1."
            ) from None
        finally:
            self._idle.put(pipe)
        if error is not None:
            raise error
        return cast(Result, result)

    def terminate(self) -> None:
        for child in list(self._pipes):
            child.terminate()

    def close(self) -> None:
        for pipe in self._pipes.values():
            pipe.close()
        for child in self._pipes:
            child.join()


def _serve(pipe: Connection) -> None:
    """SIGTERM is an exception here, so that a half-written file is removed."""

    def leave(*_: object) -> NoReturn:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise SystemExit

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, leave)
    threading.Thread(target=end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(_answer_to(pipe.recv_bytes()))


def _answer_to(request: bytes) -> bytes:
    try:
        work, task = pickle.loads(request)
        return pickle.dumps((work(task), None))
    except Exception as error:
        error.add_note(traceback.format_exc())
        return pickle.dumps((None, error))


def usual_jobs() -> int:
    return min(os.cpu_count() or 1, _MOST_JOBS_BY_DEFAULT)


@contextmanager
def no_cycle_collection() -> Iterator[None]:
    """A day is millions of objects and no cycles. Searching them again and again would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled and not gc.get_freeze_count():
            # This makes them all old at no cost. As young objects, they would be searched at once, and twice more.
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()
