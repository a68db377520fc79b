"""These tests are of the installed package, and need ../shared for its trace."""

import json
import random
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

HERE = Path(__file__).parent
CLASSICS = HERE / "classics.py"
EXAMPLES = HERE.parent / "examples"
PITSTOP = Path(sys.executable).with_name("pitstop")
PATIENCE = 60


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def web07():
    return (HERE.parents[2] / "shared/data/traces/web07.txt").resolve(strict=True)


@pytest.fixture
def keys():
    """Skewed requests under two prefixes, which are in the file `keys` too."""
    draw = random.Random(1)
    ranks = draw.choices(range(300), [1 / (rank + 3) for rank in range(300)], k=3000)
    drawn = [f"/{'video' if rank % 3 else 'web'}/{rank}" for rank in ranks]
    write("keys", "\n".join(drawn))
    return drawn


def write(name, text):
    Path(name).write_text(textwrap.dedent(text))
    return name


def run(line, *more):
    command = [PITSTOP, *line.split(), *more]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=5 * PATIENCE, check=False
    )


def output(line, *more):
    done = run(line, *more)
    assert done.returncode == 0, done.stderr
    return done.stdout


def failure(line, *more):
    done = run(line, *more)
    assert done.returncode == 1, done.stdout + done.stderr
    return done.stderr


def json_of(line, *more):
    return json.loads(output(line, *more, "--json"))


def hits(results):
    """By policy, of a command's JSON or of the library's results."""
    runs = getattr(results, "data", results)["results"]
    assert not any(run["flags"] for run in runs)
    return {run["policy"]: run["hits"] for run in runs}


def experiment(workload, topology="line:1", **more):
    plain = {"topology": topology, "producer": {"size": 64}, "capacities": [50]}
    return {**plain, "workload": workload, **more}


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


@pytest.fixture
def start():
    """Starts a process whose output goes to the file of the given name."""
    processes = []

    def start(log, *command):
        with open(log, "w") as file:
            processes.append(subprocess.Popen(command, stdout=file, stderr=file))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def router(start):
    """Starts a router on the socket `sock`, with a producer of /p."""

    def router(line, *more):
        command = [PITSTOP, "run", "--unix", "sock", *line.split(), *more]
        process = start("router.log", *command)
        wait_for(lambda: process.poll() or "listening on unix" in Path("router.log").read_text())
        assert process.poll() is None, Path("router.log").read_text()
        start("producer.log", PITSTOP, "produce", "/p", "--size", "64", "--socket", "sock")
        wait_for(lambda: "/p " in output("ctl route list --socket sock"))
        return process

    return router
