"""How kernels are compiled and cached."""

from __future__ import annotations

import gc
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from semfuzzy.moments import codes

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_rewrites": True}
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# numba checks only an entry point's own file, and would keep a stale cache after a change to
# a kernel that it calls. The digest of all the kernels therefore goes into the cache's name.
_SOURCES = [*sorted(Path(__file__).parent.glob("*.py")), Path(codes.__file__)]
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]


class _Announcer(event.Listener):
    """Says once that the kernels are being compiled; silent when the cache has them."""

    announced = False

    def on_start(self, _: event.Event) -> None:
        if not self.announced:
            self.announced = True
            print("semfuzzy: compiling its kernels, once for this installation...", file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        """Nothing to add."""


_ANNOUNCER = _Announcer()


@contextmanager
def _compiling_quickly() -> Iterator[None]:
    """Our loops are short, and run no faster for LLVM's costly passes. And the compiler makes
    millions of objects, so that searching them for cycles slows it down.

    The lock keeps these settings from other threads' compilations.
    """
    config: Any = numba.config
    with global_compiler_lock:
        before, was_collecting = (config.OPT, config.LOOP_VECTORIZE), gc.isenabled()
        config.OPT, config.LOOP_VECTORIZE = min(config.OPT, type(config.OPT)(1)), 0
        gc.disable()
        try:
            yield
        finally:
            config.OPT, config.LOOP_VECTORIZE = before
            if was_collecting:
                gc.enable()


def kernel(function: Function) -> Function:
    """A kernel that only other kernels call. It is cached as part of its callers.

    One that makes no array is compiled without reference counting, which is quicker to
    compile and to run.
    """
    allocates = "empty" in function.__code__.co_names
    options: dict[str, Any] = {**_OPTIONS, **_NO_WRAPPERS, "_nrt": allocates}
    return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """A kernel that is written into its caller. LLVM then optimises a large one only once, and
    can move what does not change out of the caller's loop."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


class _QuickCache(FunctionCache):
    """numba sets up its whole compiler before it loads cached code, which takes a tenth of a
    second. Our kernels need only its memory manager."""

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)


def _cached(function: Function, signature: str) -> Any:
    """A cache that cannot be read, as after a full disk or a power cut, is made again."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT
        return dispatcher
    dispatcher._cache = _QuickCache(function)
    try:
        dispatcher.compile(signature)
    except Exception:  # unpickling damaged bytes can raise anything; a real fault raises again
        for file in Path(dispatcher.stats.cache_path).glob(f"*{function.__qualname__}*"):
            file.unlink(missing_ok=True)
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def entry_point(signature: str) -> Callable[[Function], Function]:
    """A kernel that Python calls. It is compiled, or loaded from the cache, on import."""

    def compile_now(function: Function) -> Function:
        function.__qualname__ += f"_{_DIGEST}"
        with event.install_listener("numba:compile", _ANNOUNCER), _compiling_quickly():
            try:
                compiled = _cached(function, signature)
            except (RuntimeError, OSError):
                if not _ANNOUNCER.announced:
                    _ANNOUNCER.announced = True
                    print(
                        "semfuzzy: compiling its kernels. No cache folder is writable, so every "
                        "run will do this; set NUMBA_CACHE_DIR to a folder you can write to.",
                        file=sys.stderr,
                    )
                compiled = numba.njit(signature, **_OPTIONS)(function)
        return cast(Function, compiled)

    return compile_now
