"""A child process that performs tasks, so that a crash or a time-out costs one run.

A process pool would not do: one death breaks the whole pool, a single task cannot be killed, and a dask
worker may not start one.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pipeline.batch.task import Done, Task, perform

_idle: "queue.SimpleQueue[Worker]" = queue.SimpleQueue()
_alive: set["Worker"] = set()
_cancelled: set[str] = set()


class Worker:
    def __init__(self) -> None:
        root = str(Path(__file__).parents[2])
        start = f"import sys; sys.path.append({root!r}); from {__name__} import serve; serve()"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", start],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        self._ready = self._timed_out = False
        self.batch = ""  # whose task it has, on a cluster
        _alive.add(self)

    @property
    def usable(self) -> bool:
        return self in _alive and not self._timed_out and self._process.poll() is None

    def perform(self, task: Task, timeout: float | None) -> Done:
        assert self._process.stdin and self._process.stdout
        alarm = threading.Timer(min(timeout or 1e6, 1e6), self._expire if timeout else bool)
        alarm.daemon = True
        try:
            self._ready = self._ready or pickle.load(self._process.stdout)  # start-up is not the run's time
            alarm.start()
            pickle.dump(task, self._process.stdin)
            self._process.stdin.flush()
            done: Done = pickle.load(self._process.stdout)
            return done
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.stop()
            if self._timed_out:
                return Done.failed("timeout", f"stopped after {timeout:g} s")
            return Done.failed("crashed", f"the worker died with exit code {self._process.returncode}")
        finally:
            alarm.cancel()

    def stop(self) -> None:
        _alive.discard(self)
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()

    def _expire(self) -> None:
        self._timed_out = True
        self._process.kill()


def perform_apart(task: Task, timeout: float | None, batch: str = "") -> Done:
    """Perform `task` in a child process, which is kept for the next one. Threads may call this at once."""
    try:
        while not (worker := _idle.get_nowait()).usable:
            worker.stop()
    except queue.Empty:
        worker = Worker()
    worker.batch = batch
    done = Done.failed("error", "interrupted") if batch in _cancelled else worker.perform(task, timeout)
    worker.batch = ""
    _idle.put(worker)
    return done


def cancel(batch: str) -> None:
    """Ends that batch's runs in this process, and those that are still to begin."""
    _cancelled.add(batch)
    for worker in list(_alive):
        if worker.batch == batch:
            worker.stop()


def stop_workers() -> None:
    for worker in list(_alive):
        worker.stop()


def serve() -> None:
    """The child's side."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not enter the channel
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(sys.stdin.buffer, tasks), daemon=True).start()
    _load_kernels()
    answer: bool | Done = True
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        answer = perform(tasks.get())


def _receive(channel: BinaryIO, tasks: "queue.SimpleQueue[Task]") -> None:
    """The channel closes when the parent dies, even by kill -9, and then this process goes too."""
    try:
        while True:
            tasks.put(pickle.load(channel))
    finally:
        os._exit(0)


def _load_kernels() -> None:
    from pipeline import Instance, solve

    points = np.random.default_rng(0).random((12, 2))
    solve(Instance.from_points(points), 3, "centdian:0.5", threads=1, effort=0.01)
