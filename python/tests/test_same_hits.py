"""One class gives the same hits wherever it runs."""

import json

import pytest
from conftest import CLASSICS, EXAMPLES, experiment, hits, json_of, wait_for, write

import pitstop

# libCacheSim's, at 1,000 entries.
WEB07 = {"fifo": 36_300, "oldest": 36_300, "lru": 38_368, "recent": 38_368}
ALL_FOUR = "--policy fifo,oldest,lru,recent --capacity 1000"


def test_in_replay(web07):
    assert hits(json_of(f"replay {ALL_FOUR} --plugin", CLASSICS, web07)) == WEB07


@pytest.mark.parametrize("venue", ["--simulate", "--live"])
def test_on_one_router(web07, venue):
    write("it.yaml", json.dumps(experiment({"trace": str(web07)})))
    assert hits(json_of(f"compare it.yaml {venue} {ALL_FOUR} --plugin", CLASSICS)) == WEB07


def test_as_shadows(web07, router):
    router("--policy arc --capacity 1000 --shadow fifo,oldest,lru,recent --plugin", CLASSICS)
    requests = json_of("consume /p --socket sock --trace", web07)["satisfied"]
    shadows = wait_for(lambda: json_of("ctl cs info --socket sock")["shadows"])
    assert {it["policy"]: it["hits"] for it in shadows} == WEB07
    assert {(it["requests"], it["missed"]) for it in shadows} == {(requests, 0)}


@pytest.mark.parametrize("simulate", [True, False])
def test_leave_copy_down(simulate):
    workload = {"zipf": {"contents": 1000, "s": 0.9}, "requests": 5000}
    policies = ["lru+lcd", "lru+one-down", "recent+one-down", "lru"]
    setup = experiment(workload, "line:5", policies=policies)
    results = pitstop.compare(setup, plugins=CLASSICS, simulate=simulate)
    each = {run["policy"]: [it["hits"] for it in run["routers"]] for run in results.runs}
    assert each["lru+lcd"] == each["lru+one-down"] == each["recent+one-down"] != each["lru"]


@pytest.mark.parametrize("example", ["favour", "learner"])
def test_the_examples_read_a_traces_keys_and_draw_alike_everywhere(keys, example):
    settings = {"policies": ["lru", example], "plugins": EXAMPLES / f"{example}.py"}
    replayed = hits(pitstop.replay(keys, capacities=50, **settings))
    assert replayed[example] != replayed["lru"]
    for simulate in (True, False):
        setup = experiment({"trace": "keys"})
        assert hits(pitstop.compare(setup, simulate=simulate, **settings)) == replayed


def test_the_favoured_prefix_gains_and_the_other_pays():
    group = {"zipf": {"contents": 500, "s": 0.8}, "rate": 100, "requests": 4000}
    groups = {name: {**group, "prefix": f"/{name}"} for name in ("video", "web")}
    setup = {"topology": "line:1", "groups": groups, "capacities": [100], "simulate": True}
    results = pitstop.compare(setup, ["lru", "favour:share=0.9"], plugins=EXAMPLES / "favour.py")
    ratio = results.to_pandas("groups").set_index(["policy", "group"])["hit_ratio"]
    assert ratio["favour:share=0.9", "video"] > ratio["lru", "video"] + 0.05
    assert ratio["favour:share=0.9", "web"] < ratio["lru", "web"] - 0.05


def test_the_learner_beats_lru(web07):
    found = hits(pitstop.replay(web07, "learner", 1000, plugins=EXAMPLES / "learner.py"))
    assert found["learner"] > WEB07["lru"]
