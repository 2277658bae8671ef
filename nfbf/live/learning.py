"""Let a stream learn beside the audio.

A round takes Python's lock thousands of times, and the audio's thread would wait each time. So the
work is done in another process, `nfbf.live.worker`.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nfbf_core.common import FloatArray
from nfbf_core.engines import Stream

_PERIOD = 2.0  # s from the start of one round to the next, unless a round takes longer


class Worker:
    """A `Teach` that runs in another process. That ends when this one does, however it ends."""

    def __init__(self) -> None:
        home = str(Path(__file__).parents[2])
        path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), home]))
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "nfbf.live.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": path},
            # Its own process group keeps Ctrl-C from it. With start_new_session, Linux would give
            # it as much of the processor as the audio, in spite of its low priority.
            process_group=0,
        )
        self._lesson: object = None

    def __call__(self, lesson: object, x: FloatArray) -> FloatArray | None:
        to_worker, from_worker = self.process.stdin, self.process.stdout
        assert to_worker and from_worker
        pickle.dump((None if lesson is self._lesson else lesson, x), to_worker, protocol=5)
        to_worker.flush()
        self._lesson = lesson
        answer: FloatArray | str | None = pickle.load(from_worker)
        if isinstance(answer, str):
            raise ValueError(answer)
        return answer

    def close(self) -> None:
        """End the process."""
        self.process.kill()
        self.process.wait()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()


@contextmanager
def learning(stream: Stream) -> Iterator[None]:
    """Let the stream learn again and again while the block lasts, if it can."""
    if (learner := stream.learning) is None:
        yield
        return
    worker, is_over, changing = Worker(), threading.Event(), threading.Lock()

    def rounds() -> None:
        nonlocal worker
        started = time.monotonic()
        while not is_over.wait(max(started + _PERIOD - time.monotonic(), 0)):
            started = time.monotonic()
            try:
                learner.learn(worker)
            except (OSError, EOFError, pickle.UnpicklingError):
                with changing:
                    if not is_over.is_set():
                        logging.getLogger(__name__).info(
                            "the learning process ended. Restarting it."
                        )
                        worker.close()
                        worker = Worker()

    thread = threading.Thread(target=rounds, daemon=True)
    thread.start()
    try:
        yield
    finally:
        with changing:
            is_over.set()
            worker.process.kill()
        thread.join()
        worker.close()
