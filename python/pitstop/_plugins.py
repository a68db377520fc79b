"""Plug-ins: the files that `--plugin` names, and classes of the caller's own program."""

from __future__ import annotations

import itertools
import os
import sys
import traceback
import types
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from . import _digest
from ._describe import Description, describe, is_plugin, own_methods
from ._native import Error
from ._policy import Plugin

Files = tuple[Path, list[Path]]
"""A file that routers load, with the modules beside it that it imports."""

_MAX_TRACEBACK_CHARS = 4000
# In a file that `pack` wrote, which has the digests of the classes as their program knew them.
_DIGESTS = "_pitstop_digests"
_PACKED = """import pickle, sys
if sys.version_info[:2] != {version}:
    raise RuntimeError("these classes need Python %d.%d; a plug-in file works on any" % {version})
sys.path += {path}
_classes, {digests} = pickle.loads({pickled})
globals().update(("Class%d" % at, it) for at, it in enumerate(_classes))
"""
_numbers = itertools.count()


def load_files(paths: Iterable[str | os.PathLike[str]]) -> tuple[list[Description], list[Files]]:
    classes: list[Description] = []
    files: list[Files] = []
    for file in dict.fromkeys(Path(path).absolute() for path in paths):
        try:
            source = file.read_bytes()
        except OSError as error:
            raise Error(f"cannot read the plug-in {file}: {error.strerror}") from None
        if b"\0" in source:
            raise Error(f"{file} is not text that Python reads; save it as UTF-8")
        modules = _digest.modules_beside(file, source)
        digest = _digest.of_files(source, file.parent, modules)
        members = _run(file, source, modules)
        found = _classes_in(members)
        if not found:
            raise Error(f"{file} has no subclass of pitstop.Policy or pitstop.Placement")
        known = {it.cls for it in classes}
        digests = members.get(_DIGESTS, {})
        try:
            classes += [describe(it, digests.get(it, digest)) for it in found if it not in known]
        except Error as error:
            raise Error(f"{file}: {error}") from None
        files.append((file, modules))
    return classes, files


def _run(file: Path, source: bytes, modules: list[Path]) -> dict[str, Any]:
    """Runs the very bytes that were digested, and the modules beside it as they are now."""
    beside = {str(file.parent / module) for module in modules}
    for name, loaded in list(sys.modules.items()):
        if getattr(loaded, "__dict__", {}).get("__file__") in beside:
            del sys.modules[name]
    if modules and str(file.parent) not in sys.path:
        sys.path.insert(0, str(file.parent))
    module = types.ModuleType(f"pitstop_plugin_{next(_numbers)}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    exec(compile(source, file, "exec", dont_inherit=True), vars(module))  # noqa: S102
    return vars(module)


def _classes_in(members: dict[str, Any]) -> list[type[Plugin]]:
    """Without private ones, and bases that leave the decision to their subclasses."""

    def is_base(cls: type[Plugin]) -> bool:
        known, methods = own_methods(cls)
        return known[0] not in methods and bool(cls.__subclasses__())

    public = (it for name, it in members.items() if name[0] != "_" and is_plugin(it))
    return [it for it in dict.fromkeys(public) if not is_base(it)]


def pack(classes: list[Description], folder: Path) -> Files:
    """Writes a plug-in that has classes of this program, which routers could not import."""
    import cloudpickle

    users = {sys.modules[it.cls.__module__] for it in classes if it.cls.__module__ in sys.modules}
    users = {it for it in users if it.__name__ not in cloudpickle.list_registry_pickle_by_value()}
    try:
        for module in users:
            cloudpickle.register_pickle_by_value(module)
        digests = {it.cls: it.digest for it in classes}
        pickled = cloudpickle.dumps((list(digests), digests))
    except Exception as error:
        raise Error(f"cannot send a class to live routers ({error}); name its file") from error
    finally:
        for module in users:
            cloudpickle.unregister_pickle_by_value(module)
    file, path = folder / "classes.py", [os.path.abspath(it) for it in sys.path]
    version = sys.version_info[:2]
    text = _PACKED.format(version=version, path=path, digests=_DIGESTS, pickled=repr(pickled))
    file.write_text(text, encoding="utf-8")
    return file, []


def format_error(error: BaseException, trace: types.TracebackType | None) -> str:
    """As Python prints it, from the user's first frame on, and of bounded length."""
    while trace and trace.tb_frame.f_globals.get("__package__") == __package__:
        trace = trace.tb_next
    text = "".join(traceback.format_exception(type(error), error, trace)).rstrip()
    half = _MAX_TRACEBACK_CHARS // 2
    text = text if len(text) <= 2 * half else f"{text[:half]}\n...\n{text[-half:]}"
    # A message may quote a name from the network.
    return "".join(it if it.isprintable() or it == "\n" else ascii(it)[1:-1] for it in text)
