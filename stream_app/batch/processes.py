"""Does work in other processes, none of which outlives the job."""

import gc
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import NoReturn, TypeVar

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
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), initializer=_prepare_child) as pool:
        running: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                running.append(pool.submit(_do, work, task))
                if len(running) > 2 * jobs:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        except BrokenProcessPool:
            raise DlocError(
                "One of the job's processes was killed, most likely for want of memory. Try again with --jobs 1."
            ) from None
        except BaseException:
            for child in set(multiprocessing.active_children()) - others:
                child.terminate()
            raise


def _prepare_child() -> None:
    def leave(*_: object) -> NoReturn:
        raise SystemExit

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, leave)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _do(work: Callable[[Task], Result], task: Task) -> Result:
    """The pool would take the signal for the task's result and go on. By now, a half-written file has been removed."""
    try:
        return work(task)
    except SystemExit:
        os._exit(1)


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
