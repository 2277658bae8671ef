"""The process behind `learning.Worker`: lessons and sound come in pickled, and filters go out."""

import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import Any

from threadpoolctl import threadpool_limits

from ..beams.adaptive.stream import Tutor


def _listen(requests: SimpleQueue[Any]) -> None:
    """The pipe closes when the command ends, even by a kill. Then stop, even in mid-round."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(19)  # the audio comes first
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    tutor = Tutor()
    lesson: Any = None
    with threadpool_limits(1):
        while True:
            new_lesson, x = requests.get()
            lesson = new_lesson or lesson
            try:
                answer: object = tutor(lesson, x)
            except Exception as error:  # the command reports it, and keeps its old filters
                answer = f"{type(error).__name__}: {error}"
            pickle.dump(answer, sys.stdout.buffer)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
