"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

# numba checks only the file that defines a function, so a cached kernel would outlive an edit
# to a kernel that it calls. Naming the cache after all kernel files closes that hole.
_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:8]

# Kernels get their memory from the caller. Without numba's runtime they cannot allocate, and
# threads do not contend for the reference counts of shared arrays. "contract" allows fused
# multiply-adds and nothing else: NaN and the order of sums are kept.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls; cache it on disk where that is possible."""
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # nowhere to write
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A contiguous read-only view: writable and read-only inputs then share one compilation."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
