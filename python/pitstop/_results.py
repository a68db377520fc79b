"""What a replay or an experiment measured."""

from __future__ import annotations

import functools
import html
import importlib
import io
import json
import os
from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_FILES = {"runs": "results.csv"} | {
    name: f"{name}.csv"
    for name in (
        "summary",
        "routers",
        "groups",
        "timelines",
        "group_timelines",
        "router_series",
        "links",
        "events",
    )
}
# A router called 1 or NA stays text.
_TEXT_COLUMNS = ("policy", "label", "parameters", "group", "router", "from", "to", "event")
_MAX_SHOWN_LINES = 200


def _needed(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this needs {module}: pip install {module}") from error


class Results:
    """The runs, their means, and the answer. It prints as `pitstop` does, and Jupyter shows it."""

    def __init__(self, native: _native.Results) -> None:
        self._native = native

    @functools.cached_property
    def data(self) -> dict[str, Any]:
        """All that results.json holds."""
        loaded: dict[str, Any] = json.loads(self._native.json())
        return loaded

    @property
    def runs(self) -> list[dict[str, Any]]:
        """A dict for each policy, capacity, seed and variant."""
        return list(self.data["results"])

    @property
    def answer(self) -> str:
        return str(self.data["answer"])

    @property
    def notes(self) -> list[str]:
        """How the inputs were read."""
        return list(self.data["notes"])

    @property
    def warnings(self) -> list[str]:
        """What could make a figure mislead."""
        return list(self.data["warnings"])

    def to_pandas(self, table: str = "runs") -> DataFrame:
        """A line for each of the `runs`, `routers`, `groups`, `timelines`, `group_timelines`,
        `router_series`, `links` or `events`, or for each mean of the `summary`.

        The columns are those of the CSV files. Leave runs that are `flagged` out of means.
        """
        if table not in _FILES:
            raise ValueError(f"there is no table {table!r}; they are {', '.join(_FILES)}")
        pandas, text = _needed("pandas"), self._native.csv(_FILES[table])
        if not text:
            return pandas.DataFrame()
        texts = dict.fromkeys(_TEXT_COLUMNS, str)
        frame = pandas.read_csv(io.BytesIO(text), dtype=texts, keep_default_na=False, na_values="")
        for column in frame.columns.intersection(_TEXT_COLUMNS):
            # The apostrophe is there to keep a spreadsheet from running the text.
            frame[column] = frame[column].str.replace(r"^'(?=\s*[-+=@])", "", regex=True)
        return frame

    def plot(
        self, measure: str = "hit_ratio", over: str = "capacity", group: str | None = None
    ) -> Figure:
        """A measure's means with their 95% intervals, as a figure for `savefig("hits.pdf")`.

        `over` is `"capacity"`, a swept setting, or `"time"` for the timelines. With `group`, it
        shows that group's own requests.
        """
        _needed("matplotlib")
        from ._plot import plot

        return plot(self.data, measure, over, group)

    def save(self, folder: str | os.PathLike[str], force: bool = False) -> None:
        """Writes the JSON, the CSV files and the report. `force` replaces earlier results."""
        self._native.save(folder, force)

    def _remarks(self) -> list[str]:
        return [
            *filter(None, [self._native.legend()]),
            *(f"note: {note}" for note in self.notes),
            *(f"warning: {warning}" for warning in self.warnings),
            self.answer,
        ]

    def _tables(self) -> list[list[list[str]]]:
        tables = self._native.tables()
        for table in tables:
            if len(table) > _MAX_SHOWN_LINES + 1:
                more = f"and {len(table) - _MAX_SHOWN_LINES} more"
                table[_MAX_SHOWN_LINES:] = [[more] + [""] * (len(table[0]) - 1)]
        return tables

    def __repr__(self) -> str:
        lines = []
        for table in self._tables():
            widths = [max(map(len, column)) for column in zip(*table)]
            lines += ["  ".join(map(str.rjust, row, widths)) for row in table] + [""]
        return "\n".join(lines + self._remarks())

    def _repr_html_(self) -> str:
        def element(tag: str, text: str) -> str:
            # A notebook would take a dollar sign for the start of a formula.
            return f"<{tag}>{html.escape(text).replace('$', '<span>$</span>')}</{tag}>"

        parts = [element("h4", self.data["title"])]
        for headers, *rows in self._tables():
            cells = [[element("th", it) for it in headers]]
            cells += [[element("td", it) for it in row] for row in rows]
            parts += ["<table>", *(f"<tr>{''.join(row)}</tr>" for row in cells), "</table>"]
        return "\n".join(parts + [element("p", remark) for remark in self._remarks()])
