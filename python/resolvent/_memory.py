"""Refuses results that cannot fit, before the system starts to swap or ends the process."""

import math
import os
import resource
from pathlib import Path

from .errors import TooLargeError

# Smaller requests are not worth the system calls.
_ALWAYS_FITS = 2**26

_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _first_number(path: str) -> int | None:
    try:
        return int(Path(path).read_text(encoding="ascii").split()[0])
    except (OSError, ValueError, IndexError):
        return None


def _memory_limit() -> int:
    """Return the least of the machine's memory, the container's and what `ulimit -v` leaves."""
    page = os.sysconf("SC_PAGE_SIZE")
    limits = [page * os.sysconf("SC_PHYS_PAGES"), *filter(None, map(_first_number, _GROUP_LIMITS))]
    if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(cap - page * (_first_number("/proc/self/statm") or 0))
    return min(limits)


def require_memory(shape: tuple[int, ...], what: str, advice: str) -> None:
    """Refuse to build `what`, which takes as much memory as a float64 array of this shape."""
    size = 8 * math.prod(shape)
    if size > _ALWAYS_FITS and size > (limit := _memory_limit()):
        raise TooLargeError(
            f"{what} would take {size / 2**30:.3g} GiB of memory, but this process can have "
            f"{limit / 2**30:.3g} GiB: {advice}"
        )


def require_order(order: int) -> None:
    """Refuse a model or polynomial whose order leaves no room for a few dense matrices."""
    require_memory((4, order, order), f"the dense matrices of order {order}", "reduce the order")
