"""Settings of the machine that suit a great many small calculations. None changes a result."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  Its pool of threads must exist before we look for it.


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep linear algebra to one thread, and then put back the user's own setting.

    Our matrices are small, so more threads only wait for each other. The setting may belong to the
    whole process, so only the main thread changes it: fits side by side would restore it wrongly.
    """
    pools = _thread_pools()
    if pools is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    with pools.limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools() -> Any:
    """The pools of numpy and scipy. A browser has none, and so does not get threadpoolctl."""
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return None
    return ThreadpoolController()


def keep_freed_memory() -> None:
    """Let arrays of a few megabytes reuse each other's memory.

    Linux's allocator hands such memory back to the system, and fetches it again page by page, until
    it has seen a larger block freed. See M_MMAP_THRESHOLD in the manual of mallopt.
    """
    np.empty(2**24, dtype=np.uint8)
