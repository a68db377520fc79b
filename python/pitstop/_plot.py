"""Results as matplotlib figures, in which each policy looks as it does in the report."""

from __future__ import annotations

import statistics
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ._native import Results

_MAX_PANELS = 24
_PANELS_ACROSS = 3

Item = dict[str, Any]
# By policy, with its label: each point's place, mean and half its interval.
Lines = dict[tuple[str, str], list[tuple[Any, float, float]]]


def plot(data: Item, measure: str, over: str, group: str | None) -> Figure:
    label, scale = Results.axis(measure)
    swept = list(dict.fromkeys(key for it in data["summary"] for key in it["variant"]))
    if over not in ["capacity", "time", *swept]:
        raise ValueError(f"over is one of {', '.join(['capacity', 'time', *swept])}")
    panels: dict[str, Lines] = defaultdict(lambda: defaultdict(list))
    points = _timelines(data, measure, group) if over == "time" else _means(data, measure, group)
    for item, time, mean, half in points:
        settings = {"capacity": item["capacity"], **item["variant"]}
        place = settings.pop(over, time)
        panel = ", ".join(f"{key} {value}" for key, value in settings.items())
        panels[panel][item["policy"], item["label"]].append((place, mean * scale, half * scale))
    if not panels:
        raise ValueError(f"no trusted run has {measure}" + (f" for group {group}" if group else ""))
    if len(panels) > _MAX_PANELS:
        raise ValueError(f"that takes {len(panels)} panels; plot a part of to_pandas('summary')")

    across = min(len(panels), _PANELS_ACROSS)
    down = -(-len(panels) // across)
    figure = _figure((4 * across + 2.2, 3.2 * down))
    first: Axes | None = None
    for number, (title, lines) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(down, across, number, sharey=first)
        first = first or axes
        axes.set_title(_text(title), fontsize="medium")
        axes.set_ylabel(label + (_text(f", {group}") if group else ""))
        _draw(axes, lines, _axis_name(data, over), is_timeline=over == "time")
    entries = {
        it: own for axes in figure.axes for own, it in zip(*axes.get_legend_handles_labels())
    }
    if entries:
        figure.legend(entries.values(), entries, loc="outside right upper", frameon=False)
    return figure


def _figure(size: tuple[float, float]) -> Figure:
    """By way of pyplot, which teaches Jupyter to show figures, but not left open in it."""
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=size, layout="constrained")
    pyplot.close(figure)
    return figure


def _text(text: object) -> str:
    return str(text).replace("$", r"\$")


def _axis_name(data: Item, over: str) -> str:
    if over == "time":
        return "Seconds" if data["results"][0]["groups"] else "Requests"
    if over == "capacity":
        return "Capacity of the network" if data["capacities_are_totals"] else "Capacity"
    return over


def _part(item: Item, group: str | None) -> Item:
    if group is None:
        return item
    return next((it for it in item.get("groups", []) if it["name"] == group), {})


def _means(data: Item, measure: str, group: str | None) -> Iterator[tuple[Item, Any, float, float]]:
    for item in data["summary"]:
        if estimate := _part(item, group).get(measure):
            yield item, None, estimate["mean"], estimate["ci95"] or 0.0


def _timelines(
    data: Item, measure: str, group: str | None
) -> Iterator[tuple[Item, Any, float, float]]:
    """The means over seeds, of the windows that all of them have."""
    seeds = defaultdict(list)
    for run in data["results"]:
        if not run["flags"]:
            seeds[run["policy"], run["capacity"], str(run["variant"])].append(run)
    for runs in seeds.values():
        clock = "seconds" if runs[0]["groups"] else "requests"
        values: dict[float, list[float]] = defaultdict(list)
        for point in (it for run in runs for it in _part(run, group).get("timeline", [])):
            values[point[clock]] += [point[measure]] if measure in point else []
        for time in sorted(it for it in values if len(values[it]) == len(runs)):
            yield runs[0], time, statistics.fmean(values[time]), 0.0


def _draw(axes: Axes, lines: Lines, name: str, is_timeline: bool) -> None:
    axes.grid(alpha=0.3)
    axes.set_axisbelow(True)
    places = list(dict.fromkeys(point[0] for points in lines.values() for point in points))
    if len(places) == 1 and not is_timeline:
        _, means, halves = zip(*(points[0] for points in lines.values()))
        colours = [Results.look(policy)[0] for policy, _ in lines]
        axes.bar(range(len(lines)), means, yerr=halves, color=colours, capsize=3)
        labels = [_text(label) for _, label in lines]
        axes.set_xticks(range(len(lines)), labels, rotation=30, ha="right")
        axes.set_xlabel(f"{name}: {_text(places[0])}")
        return
    # Sizes and words stand at even steps, in the order that they have in the results.
    are_numbers = all(isinstance(place, int | float) for place in places)
    for (policy, label), points in lines.items():
        colour, dashes, corners, is_hollow = Results.look(policy)
        own, means, halves = zip(*points)
        axes.errorbar(
            own if are_numbers else [places.index(place) for place in own],
            means,
            yerr=halves if any(halves) else None,
            label=_text(label),
            color=colour,
            linestyle=(0, [it / 1.6 for it in dashes]) if dashes else "-",
            marker=[(x, -y) for x, y in corners + corners[:1]] or "o",
            markerfacecolor="white" if is_hollow else colour,
            markevery=max(1, len(points) // 10) if is_timeline else 1,
            capsize=2,
        )
    axes.set_xlabel(name)
    if not are_numbers:
        axes.set_xticks(range(len(places)), [_text(place) for place in places])
    elif not is_timeline and 0 < 20 * min(places) <= max(places):
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
