"""Keeps a long-running process from holding memory that it no longer uses."""

import ctypes
import gc

_M_ARENA_MAX = -8  # of mallopt(3)
_LIBC = ctypes.CDLL(None)


def share_one_heap() -> None:
    """Call it before any thread starts. glibc would give each a heap, which stays as large as it ever was."""
    if hasattr(_LIBC, "mallopt"):  # other C libraries may lack it
        _LIBC.mallopt(_M_ARENA_MAX, 1)


def sweep() -> None:
    """Free the parts that were stopped, even those that `settle` spared. Python seldom looks at old objects."""
    gc.unfreeze()
    gc.collect()


def settle() -> None:
    """After a start or a reload: free what is left over, and give its pages back to the system."""
    sweep()
    gc.freeze()  # what exists now stays, so the collector need not walk it again and again
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
