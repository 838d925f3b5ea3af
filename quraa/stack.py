"""Room for deep recursion: programs recurse as deep as their sizes, and so do the passes over them."""

import sys
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_STACK_BYTES = 1 << 30
_FRAMES = 1_000_000
_state = threading.local()


def with_deep_stack(work: Callable[[], T]) -> T:
    """Run `work` on a thread whose stack is large. Past the frame limit it raises RecursionError."""
    if getattr(_state, "deep", False):
        return work()
    results: list[T] = []
    errors: list[BaseException] = []

    def run() -> None:
        _state.deep = True
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    frames, size = sys.getrecursionlimit(), threading.stack_size(_STACK_BYTES)
    sys.setrecursionlimit(max(frames, _FRAMES))
    try:
        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        thread.join()
    finally:
        threading.stack_size(size)
        sys.setrecursionlimit(frames)
    if errors:
        raise errors[0]
    return results[0]
