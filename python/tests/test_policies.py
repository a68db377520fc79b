"""What a class can see and be given."""

import json
from typing import Literal

import pytest
from classics import Oldest, OneDown, Recent
from conftest import CLASSICS, EXAMPLES, experiment, failure, hits, json_of, output, run, write

import pitstop


class Tunable(Oldest):
    seen = None

    def __init__(
        self,
        depth: int = 1,
        share: float = 1,
        is_on: bool = False,
        mode: Literal["a", "b"] = "b",
        prefix: str = "/x",
        table=None,
    ):
        super().__init__()
        Tunable.seen = (depth, share, is_on, mode, prefix, table)


class Dice(Oldest):
    def victim(self):
        return self.random.choice(list(self.order))


def test_keywords_are_parameters():
    typed = "tunable:depth=-3:share=0.25:is_on=true:mode=a:prefix=/Video/a%2Cb"
    pitstop.replay([1, 2], typed, 1, plugins=Tunable)
    assert Tunable.seen == (-3, 0.25, True, "a", "/Video/a,b", None)
    for bad in ("depth=0.5", "mode=c", "share=x", "colour=red"):
        with pytest.raises(pitstop.Error, match=bad.split("=")[0]):
            pitstop.replay([1, 2], f"tunable:{bad}", 1, plugins=Tunable)


def test_parameters_are_listed_and_swept(keys):
    plugin = EXAMPLES / "favour.py"
    listed = output("policies favour --plugin", plugin)
    assert "prefix=/video" in listed and "The names to favour" in listed
    setup = experiment({"trace": "keys"}, policies=["favour"], sweep={"favour.share": [0.1, 0.9]})
    swept = hits(pitstop.compare(setup, plugins=plugin, simulate=True))
    assert swept == hits(pitstop.replay(keys, list(swept), 50, plugins=plugin))
    assert len(set(swept.values())) == 2


def test_random_numbers_follow_the_seed(keys):
    def draw():
        return [run["hits"] for run in pitstop.replay(keys, Dice, 50, seeds="1-3").runs]

    assert draw() == draw() and len(set(draw())) > 1


def test_it_can_be_a_candidate_of_auto(keys):
    policies = ["auto:candidates=fifo/lfu", "auto:candidates=oldest/lfu"]
    built_in, own = hits(pitstop.replay(keys, policies, 50, plugins=Oldest)).values()
    assert built_in == own > hits(pitstop.replay(keys, "fifo", 50))["fifo"]


def test_an_entry_has_what_the_trace_gives():
    seen = []

    class Watcher(Oldest):
        def on_miss(self, request):
            seen.append((request.name, request.time, request.aggregated))

        def admit(self, entry):
            return entry.name != "refused"

        def victim(self):
            entry, store = super().victim(), self.store
            seen.append((entry.name, entry.size, entry.hits, entry.requests, entry.fetch_time))
            seen.append((store.newcomer.name, store.needed, store.capacity, store.in_bytes))
            return entry

    rows = "0,a,60,0.5\n1,a,60,0.5\n2,refused,50,1\n3,b,70,1\n"
    pitstop.replay(write("t.csv", f"time,key,size,fetch_time\n{rows}"), Watcher, "100B")
    misses = [("a", 0, False), ("refused", 2, False), ("b", 3, False)]
    assert seen == [*misses, ("a", 60, 1, 1, 0.5), ("b", 30, 100, True)]


def test_the_future_is_for_replay_alone(keys):
    class Seer(Oldest):
        needs_future = True

        def victim(self):
            return max(self.order, key=lambda entry: entry.next_use or len(keys))

    found = hits(pitstop.replay(keys, [Seer, "belady"], 50))
    assert found["seer"] == found["belady"]
    with pytest.raises(pitstop.Error, match="replay"):
        pitstop.compare(experiment({"trace": "keys"}), Seer, simulate=True)


def test_a_placement_can_bid():
    class Farthest(pitstop.Placement):
        def bid(self, request, distance):
            return distance

        def keep(self, entry, path):
            return path.won_bid

    setup = experiment({"zipf": {"contents": 40, "s": 1}, "requests": 500}, "line:3")
    routers = pitstop.compare(setup, Farthest, simulate=True).to_pandas("routers")
    assert list(routers["insertions"] > 0) == [True, False, False]


@pytest.mark.parametrize("policy", [Oldest, Recent, Dice, OneDown])
def test_the_conformance_check_passes_a_sound_policy(policy):
    assert pitstop.check_policy(policy) is None


def test_the_conformance_check_finds_faults():
    class Forgetful(Oldest):
        def on_remove(self, entry):
            pass

    class ByKey(Oldest):
        def victim(self):
            return min(self.order, key=lambda entry: entry.key)

    with pytest.raises(ValueError, match="no cached entry"):
        pitstop.check_policy(Forgetful)
    with pytest.raises(AssertionError, match="by-key"):
        pitstop.check_policy(ByKey)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("x = (", 'mine.py", line 1'),
        ("import pitstop\nimport no_such_module", 'mine.py", line 2'),
        ("x\0=\0", "mine.py is not text"),
        ("x = 1", "has no subclass"),
        ("import pitstop\nclass A(pitstop.Policy): pass", "needs a method victim()"),
        ("import pitstop\nclass Lru(pitstop.Policy):\n def victim(s): 0", "lru already"),
        ("import pitstop\nclass A(pitstop.Policy):\n victim = on_hti = lambda s: 0", "A.on_hti"),
    ],
)
def test_a_bad_plugin_is_refused_with_its_cause(source, cause):
    assert cause in failure("policies --plugin", write("mine.py", source))


def test_no_file_can_name_code_to_run(keys, router):
    write("mine.py", "open('ran', 'w')")
    write("router.yaml", "plugin: mine.py")
    write("it.yaml", json.dumps(experiment({"trace": "keys"}, policies=["mine.py"])))
    assert "plugin" in failure("run --check --config router.yaml")
    assert "mine" in failure("compare it.yaml --simulate")
    router("--plugin", CLASSICS)
    assert run("ctl cs set --policy mine.py --socket sock").returncode == 1
    assert output("ctl cs set --policy recent --socket sock")
    assert json_of("ctl cs info --socket sock")["policy"] == "recent"
    with pytest.raises(FileNotFoundError):
        open("ran").close()
