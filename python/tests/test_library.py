"""`replay`, `compare`, `load` and their results."""

import subprocess
import sys
from pathlib import Path

import networkx
import numpy
import pandas
import pytest
from classics import Oldest, OneDown
from conftest import experiment, hits, json_of, write

import pitstop

ZIPF = {"zipf": {"contents": 300, "s": 0.9}, "requests": 2000}


def test_a_trace_is_a_path_keys_or_a_frame(keys):
    expected = hits(json_of("replay keys -p fifo -c 50"))["fifo"]
    numbers = numpy.unique(keys, return_inverse=True)[1]
    frame = pandas.DataFrame({"key": keys})
    for trace in ("keys", Path("keys"), keys, iter(keys), numbers, frame, frame["key"]):
        found = pitstop.replay(trace, policies=["fifo", Oldest], capacities=[50]).to_pandas()
        assert list(found["hits"]) == [expected] * 2


def test_keys_that_a_file_would_lose_stay_apart():
    odd = ["", " ", "a", " a", "a ", "# b", "#", "a\nb", "a,b", "sep=;", "```", "\0", "%{}", "\xa0"]
    odd += ["\ufeffa", "%{20}", "é", "key", "\udc80"]
    run = pitstop.replay(odd * 2, "lru", 100).runs[0]
    assert (run["requests"], run["hits"]) == (2 * len(odd), len(odd))
    with pytest.raises(pitstop.Error, match="position 1"):
        pitstop.replay(["a", None], "lru", 10)


def test_a_frames_types_keep_their_meaning():
    seen = []

    class Watcher(Oldest):
        def on_insert(self, entry):
            super().on_insert(entry)
            seen.append((entry.name, entry.size, entry.time, entry.fetch_time))

    times = pandas.to_datetime(["2026-01-01 00:00:00.0", "2026-01-01 00:00:01.5"])
    for index in (times, times.tz_localize("Asia/Tokyo")):
        frame = pandas.DataFrame({"what": ['a,"b"', "c"], "size": [10.0, 20.0]}, index)
        frame["fetch_time"] = pandas.to_timedelta([5, 250], unit="ms")
        pitstop.replay(frame.rename_axis("time"), Watcher, "1kB", key_column="what")
    assert seen == [('a,"b"', 10, 0, 0.005), ("c", 20, 1.5, 0.25)] * 2


def test_bad_input_names_its_cause(keys):
    for call, cause in [
        (lambda: pitstop.replay("nowhere.txt", "lru", 10), "nowhere.txt"),
        (lambda: pitstop.replay(keys, "lur", 10), "lru"),
        (lambda: pitstop.replay(keys, "lru", 10, key_colum=1), "key_colum"),
        (lambda: pitstop.replay([], "lru", 10), "request"),
        (lambda: pitstop.compare(experiment({"zipf": 3}), "lru"), "workload.zipf"),
        (lambda: pitstop.load("nowhere"), "nowhere"),
    ]:
        with pytest.raises(pitstop.Error, match=cause):
            call()


def test_a_graph_is_a_topology():
    graph = networkx.path_graph(3)
    networkx.set_edge_attributes(graph, "7ms", "delay")
    setup = experiment(ZIPF, graph, consumers=[0], producers=[2], policies=["lru", OneDown])
    found = pitstop.compare(setup, simulate=True)
    line = experiment(ZIPF, "line:3", links={"delay": "7ms"}, policies=["lru", "lru+lcd"])
    expected = pitstop.compare(line, simulate=True)
    for measure in ("hits", "latency_mean_ms"):
        assert list(found.to_pandas()[measure]) == list(expected.to_pandas()[measure])
    assert list(found.to_pandas("routers")["router"]) == ["0", "1", "2"] * 2


@pytest.mark.parametrize("graph", [networkx.grid_2d_graph(3, 3), networkx.karate_club_graph()])
def test_any_nodes_will_do(graph):
    results = pitstop.compare(experiment(ZIPF, graph), "lru", simulate=True)
    assert set(results.to_pandas("routers")["router"]) == set(map(str, graph))


def test_live_routers_get_a_class_of_the_callers(keys):
    found = hits(pitstop.compare(experiment({"trace": tuple(keys)}), ["fifo", Oldest]))
    assert found == hits(pitstop.replay(keys, ["fifo", Oldest], 50))


@pytest.fixture
def results():
    groups = {"-<b>$x$": {**ZIPF, "rate": 100}, "NA": {**ZIPF, "rate": 100, "prefix": "/b"}}
    setup = {"topology": "line:2", "groups": groups, "seeds": [1, 2], "title": "<i>"}
    setup["sweep"] = {"links.delay": ["1ms", "5ms"]}
    return pitstop.compare(setup, ["lru", Oldest], [20, 80], simulate=True, out="out")


def test_tables_have_numbers_and_the_users_own_text(results):
    runs = results.to_pandas()
    assert list(runs["hits"]) == [run["hits"] for run in results.runs] and len(runs) == 16
    assert set(results.to_pandas("groups")["group"]) == {"-<b>$x$", "NA"}
    routers = [router["hits"] for run in results.runs for router in run["routers"]]
    assert list(results.to_pandas("routers")["hits"]) == routers
    assert results.to_pandas("timelines")["hit_ratio"].between(0, 1).all()
    assert results.to_pandas("events").empty


def test_a_folder_loads_as_it_was_run(results):
    assert pitstop.load("out").to_pandas().equals(results.to_pandas())
    results.save("copy")
    assert pitstop.load("copy").answer == results.answer
    assert Path("copy/report.html").exists()


def test_plots_show_the_means(results):
    figure = results.plot()
    means = results.to_pandas().groupby(["links.delay", "policy", "capacity"])["hit_ratio"].mean()
    drawn = {it.get_label(): it.lines[0].get_ydata() for it in figure.axes[0].containers}
    assert list(drawn["oldest"]) == pytest.approx(list(100 * means["1ms", "oldest"]))
    others = [results.plot("latency_mean_ms", "links.delay"), results.plot(over="time")]
    for each in (figure, results.plot(group="-<b>$x$"), *others):
        each.savefig("plot.pdf")
        assert Path("plot.pdf").read_bytes().startswith(b"%PDF")


def test_a_notebook_shows_text_as_text(results):
    page = results._repr_html_()
    assert "<table>" in page and "&lt;b&gt;" in page and "<b>" not in page and "<i>" not in page
    assert results.answer in repr(results)


def test_pandas_and_matplotlib_are_optional():
    program = """
        import sys
        sys.modules.update(pandas=None, matplotlib=None, numpy=None)
        import pitstop
        results = pitstop.replay([1, 1], "lru", 5)
        print(results)
        results.to_pandas()
    """
    command = [sys.executable, write("program.py", program)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "50.00" in done.stdout and "pip install pandas" in done.stderr


def test_the_stubs_match_the_module():
    command = [sys.executable, "-m", "mypy.stubtest", "pitstop._native", "--ignore-missing-stub"]
    write("mypy.ini", "[mypy]\nignore_missing_imports = True")
    done = subprocess.run([*command, "--mypy-config-file", "mypy.ini"], check=False)
    assert done.returncode == 0
