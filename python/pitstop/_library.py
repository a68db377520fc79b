"""What the command line does, as functions."""

from __future__ import annotations

import contextlib
import ctypes
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from . import _digest, _inputs, _native, _plugins
from ._describe import Description, describe, is_plugin
from ._inputs import several
from ._native import Error
from ._policy import Plugin
from ._results import Results

File = str | os.PathLike[str]
PolicyLike = str | type[Plugin]
Amounts = int | str | Iterable[int | str]


class _Call:
    """The plug-ins and the temporary files of one call."""

    def __init__(self, plugins: Any, folder: Path) -> None:
        given = several(plugins)
        self.folder = folder
        self.loaded, self.files = _plugins.load_files(filter(_inputs.is_file, given))
        self.own: dict[type, Description] = {}
        for plugin in given:
            if not _inputs.is_file(plugin):
                self.add(plugin)

    @property
    def classes(self) -> list[Description]:
        return [*self.loaded, *self.own.values()]

    def add(self, cls: Any) -> Description:
        if not is_plugin(cls):
            raise TypeError(f"{cls!r} is no name, and no subclass of pitstop.Policy or Placement")
        if cls not in self.own:
            self.own[cls] = describe(cls, _digest.of_class(cls))
        return self.own[cls]

    def typed(self, policy: Any) -> Any:
        return policy if policy is None or isinstance(policy, str) else self.add(policy).typed

    def trace(self, trace: Any, options: Mapping[str, Any]) -> tuple[list[str], dict[str, Any]]:
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        files, implied = _inputs.trace_files(trace, folder)
        return files, {**implied, **options}

    def settings(self, policies: Any, capacities: Any, seeds: Any, baseline: Any) -> dict[str, Any]:
        return {
            "policies": [self.typed(policy) for policy in several(policies)],
            "capacities": [str(capacity) for capacity in several(capacities)],
            "seeds": [str(seed) for seed in several(seeds)],
            "baseline": self.typed(baseline),
        }

    def for_routers(self) -> list[_plugins.Files]:
        own = list(self.own.values())
        return self.files + ([_plugins.pack(own, self.folder)] if own else [])

    def text_of(self, experiment: Mapping[str, Any]) -> str:
        """A file with the same keys, and with names and texts in place of objects."""
        keys = dict(experiment)
        if _inputs.is_graph(keys.get("topology")):
            keys["topology"] = {"text": _inputs.graph_text(keys["topology"])}
        if "policies" in keys:
            keys["policies"] = [self.typed(policy) for policy in several(keys["policies"])]
        if "baseline" in keys:
            keys["baseline"] = self.typed(keys["baseline"])
        if "workload" in keys:
            keys["workload"] = self._part(keys["workload"])
        for key in ("groups", "nodes"):
            if isinstance(keys.get(key), Mapping):
                keys[key] = {str(name): self._part(part) for name, part in keys[key].items()}
        return _inputs.as_json(keys)

    def _part(self, part: Any) -> Any:
        """A workload, a group or a node."""
        if not isinstance(part, Mapping):
            return part
        keys, trace = dict(part), part.get("trace")
        if "policy" in keys:
            keys["policy"] = self.typed(keys["policy"])
        # As in a file, a list here names files.
        if not (trace is None or isinstance(trace, list) and all(map(_inputs.is_file, trace))):
            keys["trace"], keys["trace_options"] = self.trace(trace, keys.get("trace_options", {}))
        return keys


@contextlib.contextmanager
def _call(plugins: Any) -> Iterator[_Call]:
    with tempfile.TemporaryDirectory(prefix="pitstop-") as folder:
        try:
            yield _Call(plugins, Path(folder))
        except KeyboardInterrupt:
            _interrupt_policies()
            raise


def _interrupt_policies() -> None:
    """A policy that is in an endless loop would else run on in its thread."""
    for thread, frame in sys._current_frames().items():
        while frame.f_back:
            frame = frame.f_back
        if isinstance(frame.f_locals.get("self"), Plugin):
            interrupt = ctypes.py_object(KeyboardInterrupt)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), interrupt)


def replay(
    trace: File | Iterable[Any],
    policies: PolicyLike | Iterable[PolicyLike] = "all",
    capacities: Amounts | None = None,
    *,
    plugins: File | type[Plugin] | Iterable[File | type[Plugin]] = (),
    baseline: PolicyLike | None = None,
    seeds: Amounts = 1,
    warmup: int = 0,
    requests: int | None = None,
    size: int | str | None = None,
    jobs: int | None = None,
    **trace_options: Any,
) -> Results:
    """Runs a trace through one cache for each policy, capacity and seed.

    `trace` is a path, a list of `pathlib.Path`, any other iterable of keys, or a DataFrame.
    A policy is a class, or a name such as `"oldest:bonus=5"` whose class or file is in `plugins`.
    The other keywords are the flags of `pitstop replay`, such as `key_column="url"`.
    """
    with _call(plugins) as call:
        settings = call.settings(policies, capacities, seeds, baseline)
        settings["traces"], settings["trace_options"] = call.trace(trace, trace_options)
        settings.update(warmup=warmup, requests=requests, jobs=jobs)
        settings["size"] = None if size is None else str(size)
        return Results(_native.replay(_inputs.as_json(settings), call.classes))


def compare(
    experiment: File | Mapping[str, Any] = "headline",
    policies: PolicyLike | Iterable[PolicyLike] | None = None,
    capacities: Amounts | None = None,
    *,
    plugins: File | type[Plugin] | Iterable[File | type[Plugin]] = (),
    simulate: bool | None = None,
    baseline: PolicyLike | None = None,
    seeds: Amounts | None = None,
    topology: File | None = None,
    largest_piece: bool = False,
    trace: File | Iterable[Any] | None = None,
    warmup: int | None = None,
    requests: int | None = None,
    jobs: int | None = None,
    inventory: File | None = None,
    request_log: bool = False,
    out: File | None = None,
    force: bool = False,
    **trace_options: Any,
) -> Results:
    """Runs an experiment: a file, a built-in name, or a dict with a file's keys.

    In a dict, a policy may be a class, a trace a DataFrame, and the topology a NetworkX graph.
    The keywords are the flags of `pitstop compare`. With `out`, each run is saved there as it
    ends, and the same call resumes after an interruption. Otherwise nothing is written.
    """
    if _inputs.is_graph(topology):
        raise TypeError("a graph is the `topology` of an experiment that is given as a dict")
    with _call(plugins) as call:
        settings = call.settings(policies, capacities, seeds, baseline)
        if isinstance(experiment, Mapping):
            settings["text"] = call.text_of(experiment)
        else:
            settings["experiment"] = experiment
        settings["trace_options"] = trace_options
        if trace is not None:
            settings["traces"], settings["trace_options"] = call.trace(trace, trace_options)
        settings.update(simulate=simulate, topology=topology, largest_piece=largest_piece)
        settings.update(warmup=warmup, requests=requests, jobs=jobs, inventory=inventory)
        settings.update(request_log=request_log, out=out, force=force)
        try:
            native = _native.compare(_inputs.as_json(settings), call.classes, call.for_routers)
        except Error as error:
            # A dict has no lines.
            error.args = (re.sub(r"^The experiment, line \d+", "The experiment", str(error)),)
            raise
        return Results(native)


def load(folder: File, *shards: File) -> Results:
    """Opens a results folder of any release, finished or not, or a results.json."""
    return Results(_native.load(folder, list(shards)))


def check_policy(policy: type[Plugin], seeds: Iterable[int] = range(3), **parameters: Any) -> None:
    """Drives a policy through random requests, refreshes, erasures and resizing.

    It raises what the policy raises, or `AssertionError` if a second run decides otherwise.
    """
    with _call(()) as call:
        reserved = re.compile(r"[:+,]")
        values = {
            key: reserved.sub(lambda it: f"%{ord(it[0]):X}", str(value))
            for key, value in parameters.items()
        }
        typed = "".join([call.add(policy).typed, *(f":{key}={it}" for key, it in values.items())])
        _native.check_policy(typed, list(seeds), call.classes)
