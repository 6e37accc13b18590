"""Settings of the whole process, which a command may make and a library may not."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_LARGEST_REUSED = 30 * 2**20


def tune_process() -> None:
    """Call it before NumPy is imported."""
    # A sum that is split over threads is rounded differently on each number of cores.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # The libraries' objects live to the end, so looking among them for garbage is wasted, above all at exit.
    gc.set_threshold(20_000, 2, 2)
    atexit.register(gc.freeze)
    # Once glibc has freed a block this large, it reuses smaller ones in place of asking for fresh pages.
    bytes(_LARGEST_REUSED)


@contextmanager
def importing() -> Iterator[None]:
    """Spares what the block imports from every search for garbage."""
    known = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > known:
            gc.freeze()
        gc.enable()
