"""A digest of a function that is the same whenever the same script or notebook defines it."""

import dis
import hashlib
import importlib.util
import io
import linecache
import os
import re
import sys
import sysconfig
import types
from typing import Any, NamedTuple

import cloudpickle

from ._worker import stamp


class Fingerprint(NamedTuple):
    digest: str
    # The modules' files that the digest covers.
    stamps: dict[str, list[int]]
    # The source of the code that is pickled whole.
    lines: dict[str, list[str]]


class _Pickler(cloudpickle.CloudPickler):  # type: ignore[misc]
    """Leaves out what differs between processes: the order of sets, the ids of classes and the places of code."""

    def __init__(self) -> None:
        self.bytes = io.BytesIO()
        super().__init__(self.bytes)
        self.modules: set[str] = set()
        self.sources: set[str] = set()
        self.classes: set[int] = set()

    def persistent_id(self, value: Any) -> object:
        if isinstance(value, types.CodeType):
            self.sources.add(value.co_filename)
            self.modules.update(step.argval for step in dis.get_instructions(value) if step.opname == "IMPORT_NAME")
            return [
                value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_freevars, value.co_flags,
                value.co_argcount, value.co_kwonlyargcount, getattr(value, "co_exceptiontable"),
            ]
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, type) and (value.__module__ == "__main__" or "<locals>" in value.__qualname__):
            if id(value) in self.classes:
                return [value.__qualname__]
            self.classes.add(id(value))
            # The rest are Python's own caches and descriptors.
            members = {
                name: member for name, member in vars(value).items()
                if name not in ("__slotnames__", "__firstlineno__", "_abc_impl")
                and not isinstance(member, types.GetSetDescriptorType | types.MemberDescriptorType)
            }
            return [value.__qualname__, value.__bases__, members]
        if isinstance(value, types.ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, type | types.FunctionType | types.BuiltinFunctionType) and value.__module__:
            self.modules.add(value.__module__)
        return None


def _file_of(name: str) -> str | None:
    """Returns a module's file without importing anything."""
    if name in sys.modules:
        return getattr(sys.modules[name], "__dict__", {}).get("__file__")
    spec = importlib.util.find_spec(name.partition(".")[0]) if name else None
    return spec.origin if spec else None


def _is_installed(path: str) -> bool:
    return bool(re.search("/(site|dist)-packages/", path)) or path.startswith(sysconfig.get_path("stdlib") + "/")


def fingerprint(function: object) -> Fingerprint:
    """Covers the function's code and values, the modules that it names, and those of the user that are loaded."""
    pickler = _Pickler()
    pickler.dump(function)
    digest, stamps = hashlib.sha256(pickler.bytes.getbuffer()), {}
    for name in sorted(pickler.modules | set(sys.modules)):
        path = None if name.partition(".")[0] in ("__main__", "__mp_main__", __package__) else _file_of(name)
        if path and os.path.isfile(path) and (name in pickler.modules or not _is_installed(path)):
            stamps[os.path.abspath(path)] = stamp(path)
            with open(path, "rb") as file:
                digest.update(hashlib.sha256(file.read()).digest())
    return Fingerprint(digest.hexdigest(), stamps, {name: linecache.getlines(name) for name in pickler.sources})
