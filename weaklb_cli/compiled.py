"""How hot loops are compiled and cached.

Compiled code releases the GIL and has no reference counting, which makes it several times faster
around tuples of arrays. It therefore cannot allocate or return an array: callers pass buffers in.
"""

import contextlib
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from weaklb_cli\.([\w.]+) import", re.MULTILINE)

# Widens an index in compiled code, where each narrower type would compile a routine again.
wide = cast(Callable[[Any], int], np.int64)

# Each is called whenever a kernel is missing from the cache and about to be compiled.
compile_listeners: list[Callable[[], None]] = []


class _KernelCode(JITCodeLibrary):
    """Optimized once. numba's earlier passes serve reference counting, and take as long again."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _RoutineCode(_KernelCode):
    """Optimized only within a kernel, and not again at each level of calls."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """numba ends by linking the machine code to Python objects, and there is none."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _KernelCompiler(Compiler):
    code = _KernelCode

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = self.code(target.codegen(), "weaklb")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)


class _RoutineCompiler(_KernelCompiler):
    code = _RoutineCode


ROUTINE_OPTIONS = _OPTIONS | {"pipeline_class": _RoutineCompiler}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    dispatcher = numba.njit(nogil=True, pipeline_class=_KernelCompiler, **_OPTIONS)(function)
    dispatcher._cache = _open_cache(function)
    return cast(Function, dispatcher)


def routine(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, register_jitable(**ROUTINE_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A routine so small and hot that it is always copied into its caller."""
    return cast(Function, register_jitable(forceinline=True, **ROUTINE_OPTIONS)(function))


def unless_none(idle: Callable[..., Any]) -> Callable[[Function], Function]:
    """A routine that is compiled only for callers that have its first argument.

    For those that pass None it is `idle`.
    """

    def declare(function: Function) -> Function:
        def choose(first: Any, *others: Any) -> Callable[..., Any]:
            return idle if isinstance(first, numba.types.NoneType) else function

        overload(function, jit_options=cast(Any, ROUTINE_OPTIONS), strict=False)(choose)
        return function

    return declare


def _announce_compiling() -> None:
    for listener in compile_listeners:
        listener()


class _NoCache(numba.core.caching.NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce_compiling()


class _LockedCache(FunctionCache):
    """numba's cache, made safe for runs that share it and for damaged or unwritable files."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # The public method first imports all of numba's NumPy support, which takes 0.3 s.
            found = self._load_overload(signature, context)
        except Exception:  # A cut-off pickle can raise nearly anything.
            found = None
            with contextlib.suppress(OSError):
                self.flush()
        if found is None:
            _announce_compiling()
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Without the lock, two processes can give one file name to different signatures.
        with contextlib.suppress(OSError), FileLock(Path(self.cache_path, "lock"), timeout=10):
            super().save_overload(signature, compiled)


def _open_cache(function: Callable[..., Any]) -> Any:
    root = cache_root()
    if root is None:
        return _NoCache()
    # numba reads this setting once, here, so other users of numba keep theirs.
    config: Any = numba.config
    setting = config.CACHE_DIR
    config.CACHE_DIR = str(root / _fingerprint(Path(function.__code__.co_filename)))
    try:
        return _LockedCache(function)
    except (OSError, RuntimeError):
        return _NoCache()
    finally:
        config.CACHE_DIR = setting


@cache
def cache_root() -> Path | None:
    """The first writable one of NUMBA_CACHE_DIR and the user's cache folder."""
    usual = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    for place in (os.environ.get("NUMBA_CACHE_DIR"), os.environ.get(usual) or "~/.cache"):
        if place:
            with contextlib.suppress(OSError, RuntimeError):
                root = Path(place, "weaklb").expanduser()
                root.mkdir(mode=0o700, parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root).close()
                return root
    return None


@cache
def _fingerprint(source: Path) -> str:
    """A hash of a file and all it imports from here: numba misses edits to a callee's file."""
    files, pending = set(), [source]
    while pending:
        file = pending.pop()
        if file not in files and file.is_file():
            files.add(file)
            for module in _IMPORT.findall(_read(file)):
                pending.append(_PACKAGE.joinpath(*module.decode().split(".")).with_suffix(".py"))
    return hashlib.sha256(b"".join(map(_read, sorted(files)))).hexdigest()[:16]


@cache
def _read(file: Path) -> bytes:
    return file.read_bytes()
