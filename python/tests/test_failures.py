"""Exceptions, slow code, Ctrl-C and changed code."""

import hashlib
import json
import os
import signal
import sys
import threading
from pathlib import Path

import pytest
from classics import Oldest
from conftest import (
    CLASSICS,
    PATIENCE,
    PITSTOP,
    experiment,
    failure,
    json_of,
    output,
    run,
    wait_for,
    write,
)

import pitstop

MINE = """
import pitstop, time
class Mine(pitstop.Policy):
    def __init__(self): self.order = {{}}
    def on_insert(self, entry): self.order[entry] = None
    def on_remove(self, entry): del self.order[entry]
    def victim(self):
        {}
        return next(iter(self.order))
"""
LOOP = "open('stuck', 'w').close()\n        while True: pass"
COMMANDS = ["replay keys -c 50", "compare it.yaml --simulate", "compare it.yaml --live"]


@pytest.fixture(autouse=True)
def files(keys):
    write("it.yaml", json.dumps(experiment({"trace": "keys"})))


def plugin(line):
    return write("mine.py", MINE.format(line))


@pytest.mark.parametrize("command", COMMANDS)
def test_an_exception_stops_the_command_with_its_traceback(command):
    message = failure(f"{command} -p lru,mine --plugin", plugin("1 / 0"))
    assert 'mine.py", line 8, in victim' in message and "ZeroDivisionError" in message


def test_the_library_raises_the_exception_itself(keys):
    class Broken(Oldest):
        def on_hit(self, entry):
            raise LookupError("mine")

    with pytest.raises(LookupError, match="mine") as caught:
        pitstop.replay(keys, ["lru", Broken], [10, 20])
    assert caught.traceback[-1].name == "on_hit"
    with pytest.raises(LookupError, match="mine"):
        pitstop.compare("it.yaml", Broken, simulate=True)
    with pytest.raises(pitstop.Error, match="LookupError: mine"):
        pitstop.compare("it.yaml", Broken, simulate=False)


@pytest.mark.parametrize("line", ["1 / 0", "return 7", "raise SystemExit"])
def test_a_router_counts_exceptions_and_goes_on(router, line):
    router("--policy mine --shadow mine@20 --capacity 10 --plugin", plugin(line))
    assert json_of("consume /p --sequential -n 1000 --socket sock")["satisfied"] == 1000
    store = json_of("ctl cs info --socket sock")
    assert (store["entries"], store["policy_errors"]) == (10, 990)
    assert store["shadows"][0]["policy_errors"] == 980
    assert "not its own" in run("ctl cs compare --socket sock").stderr
    assert 1 <= Path("router.log").read_text().count("the policy mine failed") <= 1 + PATIENCE / 10


@pytest.mark.parametrize("store", ["lru", "recent"])
def test_a_slow_shadow_holds_up_nothing(router, store):
    # Forwarding that waited for it would take 20 minutes.
    slow = plugin("end = time.monotonic() + 0.25\n        while time.monotonic() < end: pass")
    router(f"--policy {store} --shadow mine,fifo --capacity 10 --plugin {slow} --plugin", CLASSICS)
    assert json_of("consume /p --sequential -n 5000 --socket sock")["satisfied"] == 5000
    mine, fifo = json_of("ctl cs info --socket sock")["shadows"]
    assert mine["missed"] > 0 and mine["missed"] + mine["requests"] == 5000
    assert (fifo["requests"], fifo["missed"]) == (5000, 0)


def is_stuck():
    return Path("stuck").exists()


@pytest.mark.parametrize("command", COMMANDS)
def test_ctrl_c_ends_a_command_whose_policy_never_returns(start, command):
    looping = plugin(LOOP.replace("'stuck'", repr(str(Path("stuck").absolute()))))
    process = start("log", PITSTOP, *command.split(), "-p", "mine", "--plugin", looping)
    wait_for(is_stuck)
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) != 0


@pytest.mark.parametrize("role", ["--policy", "--shadow"])
def test_ctrl_c_ends_such_a_router(start, router, role):
    process = router(f"{role} mine --capacity 10 --plugin", plugin(LOOP))
    start("log", PITSTOP, "consume", "/p", "--sequential", "-n", "100", "--socket", "sock")
    wait_for(is_stuck)
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) in (0, 130)


def test_ctrl_c_leaves_the_library_usable(start):
    program = f"""{MINE.format(LOOP)}
try:
    pitstop.replay("keys", Mine, 10)
except KeyboardInterrupt:
    print(pitstop.replay("aab".replace("", " ").split(), "lru", 10).runs[0]["hits"])
"""
    process = start("log", sys.executable, "-c", program)
    wait_for(is_stuck)
    process.send_signal(signal.SIGINT)
    assert (process.wait(PATIENCE), Path("log").read_text()) == (0, "1\n")


def test_other_threads_run_during_a_replay():
    # The replay ends only once this thread has run, to write its trace.
    os.mkfifo("pipe")
    found = []
    thread = threading.Thread(target=lambda: found.append(pitstop.replay("pipe", "lru", 10)))
    thread.start()
    write("pipe", "a\na\n")
    thread.join()
    assert found[0].runs[0]["hits"] == 1


def test_results_record_the_digest_and_two_versions_never_mix():
    command = "compare it.yaml --simulate -p mine --seeds 1-2 --plugin mine.py"
    digest = hashlib.sha256(Path(plugin("pass")).read_bytes()).hexdigest()
    assert json_of(f"{command} --shard 1/2 -o a")["experiment"]["plugins"] == {"mine": digest}
    Path("a/results.json").rename("first.json")
    plugin("pass  # changed")
    output(f"{command} --shard 2/2 -o b")
    assert "plugins" in failure("report first.json b -o both")


def test_a_resumed_run_needs_the_same_code_in_the_modules_beside_it():
    write("helper.py", "SEED = 2")
    plugin("import helper; assert self.store.seed != helper.SEED")
    command = "compare it.yaml --simulate -p mine --seeds 1-2 -j 1 -o out --plugin mine.py"
    assert "AssertionError" in failure(command)
    write("helper.py", "SEED = 99")
    assert "plugins" in failure(command)


def test_a_class_of_the_callers_has_a_digest_of_its_code(keys):
    def digest(line):
        names = {}
        exec(MINE.format(line), names)  # noqa: S102
        return pitstop.replay(keys, names["Mine"], 10).data["experiment"]["plugins"]["mine"]

    assert digest("x = 1") == digest("x = 1") != digest("x = 2")
