"""BLAS held to one thread: its own would fight those of `Workers`, and change the last digits."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

# The limit is the whole process's, so it is lifted only when the last thread is done with it.
_lock = threading.Lock()
_limits = ExitStack()
_holders = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    global _holders
    with _lock:
        libraries = _loaded_libraries(len(sys.modules))
        if any(library["num_threads"] > 1 for library in libraries.info()):
            _limits.enter_context(libraries.limit(limits=1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limits.close()


@lru_cache(maxsize=1)
def _loaded_libraries(modules_imported: int) -> ThreadpoolController:
    """The search takes milliseconds, and only an import can load another library."""
    return ThreadpoolController().select(user_api="blas")
