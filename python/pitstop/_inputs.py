"""Python's objects as the files and texts that Pitstop reads."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ._native import Error

# What a file of keys would trim, split at or refuse, and the sign that then stands for it.
_UNSAFE = re.compile(r"^[\s\ufeff#%`]|^s(?=ep=)|\s$|[\x00-\x1f\x7f\ud800-\udfff]|%(?=\{)")


def several(value: Any) -> list[Any]:
    """A list, where one item may stand for itself and `None` for none."""
    if value is None:
        return []
    if isinstance(value, str | type | os.PathLike) or not isinstance(value, Iterable):
        return [value]
    return list(value)


def is_file(trace: Any) -> bool:
    return isinstance(trace, str | os.PathLike)


def trace_files(trace: Any, folder: Path) -> tuple[list[str], dict[str, Any]]:
    """The files of a trace, written into `folder` if need be, and how to read them."""
    if is_file(trace):
        return [os.fsdecode(trace)], {}
    if hasattr(trace, "columns") and hasattr(trace, "to_csv"):
        return [_write_frame(trace, folder / "DataFrame")], {"format": "csv", "header": True}
    if isinstance(trace, Mapping | bytes) or not isinstance(trace, Iterable):
        raise TypeError(f"a trace is a path, keys or a DataFrame, not {type(trace).__name__}")
    items = trace.tolist() if hasattr(trace, "tolist") else trace
    if isinstance(items, list | tuple) and items and isinstance(items[0], os.PathLike):
        return [os.fsdecode(path) for path in items], {}
    with open(folder / "keys", "w", encoding="utf-8") as file:
        file.writelines(_as_line(key, position) for position, key in enumerate(items))
    return [file.name], {"format": "keys", "encoding": "utf-8"}


def _as_line(key: object, position: int) -> str:
    """Keys with different texts stay different."""
    if key is None or key != key:  # noqa: PLR0124
        raise Error(f"the key at position {position} is {key}")
    return (_UNSAFE.sub(lambda it: f"%{{{ord(it[0]):x}}}", str(key)) or "%{}") + "\n"


def _write_frame(frame: Any, file: Path) -> str:
    import pandas

    frame = frame.reset_index(drop=all(name is None for name in frame.index.names))
    for column in frame.columns:
        if pandas.api.types.is_timedelta64_dtype(frame[column]):
            # With its unit, which the column's name might otherwise say.
            seconds = frame[column].dt.total_seconds()
            frame[column] = seconds.map("{:.9f}s".format, na_action="ignore")
        elif pandas.api.types.is_float_dtype(frame[column]):
            # One missing value makes floats of whole numbers.
            frame[column] = frame[column].convert_dtypes()
    frame.to_csv(file, index=False, date_format="%Y-%m-%dT%H:%M:%S.%f%z")
    return str(file)


def is_graph(topology: Any) -> bool:
    return hasattr(topology, "is_multigraph")


def graph_text(graph: Any) -> str:
    """A NetworkX graph as node-link JSON."""
    if len({str(node) for node in graph}) < len(graph):
        raise Error("two nodes of the graph have the same name as text")
    nodes = [{**data, "id": str(node)} for node, data in graph.nodes(data=True)]
    links = [{**data, "source": str(a), "target": str(b)} for a, b, data in graph.edges(data=True)]
    return json.dumps({"nodes": nodes, "links": links}, default=_loosely)


def as_json(settings: Any) -> str:
    return json.dumps(settings, default=_plain, ensure_ascii=False)


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable):
        return list(value)
    raise TypeError(f"{value!r} cannot be a setting")


def _loosely(value: Any) -> Any:
    """A graph's attributes may be anything, and most are not read."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
