"""Compile kernels with numba, keep them in its cache, and say so when a run has to wait for that."""

import gc
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

import numba
from llvmlite import binding, ir
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import is_jitted

from wardrop.instances.network import delay
from wardrop.solvers.interpreting import interpret, may_interpret

SHARED_SOURCES = (Path(delay.__file__), Path(__file__), Path(__file__).with_name("curves.py"))
FIRST_WORD = "Compiling the solver for this kind of run. That happens once, and takes 5 to 30 seconds."
SECONDS_BETWEEN_REPORTS = 3
#: numba's passes for closures, comprehensions and array expressions.
NOT_FOR_LEAN_CODE = ("inline_closure_likes", "nopython_rewrites")


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls."""
    return _cached(numba.njit(**KERNEL)(function))


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(**HELPER)(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing and has no closures. Without reference counts, passing arrays on is free."""
    compiled = _cached(numba.njit(**KERNEL, **LEAN)(function))
    with suppress(AttributeError):
        read = compiled._cache.load_overload
        compiled._cache.load_overload = lambda signature, target: read(signature, _quick_reader(target))
    return compiled


def fixed_kernel(function: Callable[..., Any]) -> Any:
    """A lean kernel whose callers always pass contiguous arrays of the same types. It can also be interpreted."""
    compiled = lean_kernel(function)
    return _Fixed(compiled) if is_jitted(compiled) else compiled


def lean_helper(function: Callable[..., Any]) -> Any:
    """A helper that allocates nothing and has no closures."""
    return numba.njit(**HELPER, **LEAN)(function)


def _cached(compiled: Any) -> Any:
    """numba watches only a kernel's own file, and would keep stale code after a helper changes. Watch those too."""
    with suppress(RuntimeError, AttributeError):  # no folder is writable, or numba is switched off
        compiled.enable_caching()
        seen = [compiled, *(own for own in compiled.py_func.__globals__.values() if _is_compiled(own))]
        files = {Path(function.py_func.__code__.co_filename) for function in seen} - set(SHARED_SOURCES)
        compiled._cache._cache_file._source_stamp = sum(map(_stamp, {file.parent for file in files}))
        _forgive(compiled._cache)
    return compiled


def _is_compiled(value: Any) -> bool:
    return is_jitted(value) or isinstance(value, _Fixed)


def _forgive(store: Any) -> None:
    """The cache only saves time, so neither a damaged file in it nor a full disk may end a run."""
    read, write = store.load_overload, store.save_overload

    def load_overload(signature: Any, target: Any) -> Any:
        try:
            return read(signature, target)
        except Exception:  # a damaged pickle can raise anything
            try:
                store.flush()
            except OSError:
                store.disable()
            return None

    def save_overload(signature: Any, code: Any) -> None:
        with suppress(OSError):
            write(signature, code)

    store.load_overload, store.save_overload = load_overload, save_overload


@cache
def _stamp(folder: Path) -> int:
    """A checksum of the shared sources, and of all in the folder: constants and intrinsics are compiled in too."""
    return zlib.crc32(b"".join(path.read_bytes() for path in (*sorted(folder.glob("*.py")), *SHARED_SOURCES)))


class _Borrowed:
    """An object, but for some of its attributes."""

    def __init__(self, lender: Any, **own: Any) -> None:
        vars(self).update(own, _lender=lender)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._lender, name)


class _Fixed(_Borrowed):
    """numba would find the type of every array in every call, which takes a tenth of a small network's solve."""

    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled, _entries={})

    def __call__(self, *arguments: Any) -> Any:
        classes = tuple(map(type, arguments))
        if (entry := self._entries.get(classes)) is None:
            if may_interpret() and not self.is_ready():
                return interpret(self.py_func, arguments)
            entry = self._entries[classes] = self.compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    def is_ready(self) -> bool:
        """Whether there is machine code for it, in memory or in the cache."""
        try:
            return bool(self._entries or self._cache._cache_file._load_index())
        except Exception:  # there is no cache, or a damaged one
            return False


def is_ready(kernel: Any) -> bool:
    """Whether a `fixed_kernel` need not be compiled."""
    return not isinstance(kernel, _Fixed) or kernel.is_ready()


def _quick_reader(target: Any) -> _Borrowed:
    """numba's target context, for reading lean machine code from the cache.

    numba would first import all that it can compile, and then parse each kernel's bitcode only to list its symbols.
    """

    def unserialize_library(stored: tuple[str, str, tuple[bytes, bytes], bytes]) -> Any:
        code = target.codegen().unserialize_library(stored[:3])
        code._get_module_for_linking = partial(binding.parse_bitcode, stored[3])  # if a new kernel calls this one
        return code

    codegen = _Borrowed(target.codegen(), unserialize_library=unserialize_library)
    return _Borrowed(target, refresh=lambda: None, codegen=lambda: codegen)


class _KernelCode(JITCodeLibrary):
    """Optimised once, as a whole. numba would first optimise each function, and each helper again in every caller."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._own = {function.name for function in self._final_module.functions if not function.is_declaration}
        linked = self._linking_libraries
        for code in linked:  # the list grows, until it has the helpers' helpers too
            if isinstance(code, _HelperCode):
                linked += [other for other in code._linking_libraries if other not in linked]
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # A helper gets every array of its tuples. LLVM drops the unused ones only if no one else can call it.
            if not function.is_declaration and function.name not in self._own:
                function.linkage = "internal"
        self._run_passes()

    def _run_passes(self) -> None:
        super()._optimize_final_module()


class _LeanCode(_KernelCode):
    """With no reference counts to prune, one round of passes does. Loops along paths are too short to unroll."""

    def _run_passes(self) -> None:
        tuning = binding.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_unrolling = tuning.loop_interleaving = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)

    def serialize_using_object_code(self) -> tuple[str, str, tuple[bytes, bytes], bytes]:
        """In the bitcode's place stands a module that has only its symbols. See `_quick_reader`."""
        name, kind, (machine_code, bitcode) = super().serialize_using_object_code()
        symbols, byte = ir.Module(), ir.IntType(8)
        for symbol in (*self._final_module.functions, *self._final_module.global_variables):
            if symbol.name and not symbol.is_declaration:
                ir.GlobalVariable(symbols, byte, symbol.name).initializer = byte(0)
        return name, kind, (machine_code, binding.parse_assembly(str(symbols)).as_bitcode()), bitcode


class _HelperCode(_KernelCode):
    """Left as it is for kernels to link in. It never becomes machine code of its own."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def finalize(self) -> None:
        self._finalized = True


class _Pipeline(Compiler):
    """numba's compiler, with less repeated work and with word of its progress."""

    compiled, began, reported = 0, 0.0, 0.0

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self._report()
        flags = self.state.flags
        code = _HelperCode if flags.no_cpython_wrapper else _KernelCode if flags.nrt else _LeanCode
        self.state.library = code(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _no_collecting():
            return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        if not self.state.flags.nrt:
            manager.passes = [step for step in manager.passes if step[0].name() not in NOT_FOR_LEAN_CODE]
        return [manager]

    @classmethod
    def _report(cls) -> None:
        now = time.perf_counter()
        if not cls.compiled:
            cls.began = cls.reported = now
            print(FIRST_WORD, file=sys.stderr)
        elif now - cls.reported >= SECONDS_BETWEEN_REPORTS and sys.stderr and sys.stderr.isatty():
            cls.reported = now
            print(f"  {cls.compiled} functions compiled after {now - cls.began:.0f} s", file=sys.stderr)
        cls.compiled += 1


@contextmanager
def _no_collecting() -> Iterator[None]:
    """Compiling makes millions of objects, and keeps most of them. A search for garbage would add a tenth to it."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # a program that has frozen objects of its own keeps them so
            gc.freeze()
            gc.unfreeze()  # they are now in the oldest generation, which is seldom searched
        gc.enable()


#: Division by zero gives infinity. Other threads may run beside a kernel, and a helper needs no wrapper for Python.
COMMON = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": _Pipeline}
KERNEL, HELPER = COMMON | {"nogil": True}, COMMON | {"no_cpython_wrapper": True}
LEAN = {"_nrt": False}


class CompileWatch(event.Listener):
    """Counts the seconds spent on compiling and on loading the cache."""

    def __init__(self) -> None:
        self.seconds, self._depth, self._began = 0.0, 0, 0.0

    def __enter__(self) -> Self:
        event.register("numba:compiler_lock", self)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compiler_lock", self)

    def on_start(self, started: Any) -> None:
        if self._depth == 0:
            self._began = time.perf_counter()
        self._depth += 1

    def on_end(self, ended: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._began


def watch_compiling() -> CompileWatch:
    """Wrap calls of kernels in this. Its `seconds` is the time to leave out of a solver's own."""
    return CompileWatch()
