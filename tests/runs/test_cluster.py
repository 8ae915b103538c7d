"""A scheduler and its workers as separate processes, all on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client, get_task_stream

import elasticities as el
from tests.helpers import command, tables_of
from tests.runs.processes import add, mid_run, saved_batches, started, wait_for

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
NEWER_STAGES = """
[model]
form = "constant"
pooling = true
price = "matched"
instrument = "supplier_deflator"
[bootstrap]
draws = 40
[substitution]
enabled = true
[sweep.across_goods]
model.across = "goods"
"""


@pytest.fixture
def cluster(tmp_path):
    """Yield the address, the scheduler, and two workers that each have their own folder."""
    with ExitStack() as stack:

        def start(name, *arguments):
            (tmp_path / name).mkdir()
            log = stack.enter_context((tmp_path / name / "log").open("w"))
            process = started(
                [*DASK, *arguments, *LOOPBACK],
                cwd=tmp_path / name,
                stdout=log,
                stderr=subprocess.STDOUT,
            )
            return stack.enter_context(process)

        scheduler = start("scheduler", "scheduler", "--port", 0, "--scheduler-file", "address.json")
        described = tmp_path / "scheduler" / "address.json"
        wait_for(lambda: described.exists() and described.read_text().rstrip().endswith("}"))
        address = json.loads(described.read_text())["address"]
        workers = [start(name, "worker", address, "--nthreads", 1, "--no-nanny") for name in "ab"]
        wait_for(
            lambda: all("Registered to" in (tmp_path / name / "log").read_text() for name in "ab")
        )
        yield address, scheduler, workers


def test_a_cluster_that_loses_a_worker_gives_the_local_runs_tables(slow, cluster, tmp_path):
    address, _, workers = cluster
    with mid_run(slow[0], tmp_path / "run", "--scheduler", address) as run:
        workers[0].kill()
        assert saved_batches(tmp_path / "run") < 16
        errors = run.communicate(timeout=120)[1]
    assert run.returncode == 0, errors
    assert tables_of(tmp_path / "run") == slow[1]


def test_every_stage_gives_the_local_runs_tables_on_a_cluster(cluster, tmp_path):
    world = el.simulate_customs(goods=40, importers=12, years=8)
    spec = el.write_world(world, tmp_path / "inputs")
    add(spec, NEWER_STAGES)
    el.run(spec, tmp_path / "local", jobs=1)
    with Client(cluster[0], set_as_default=False) as client, get_task_stream(client) as stream:
        el.run(spec, tmp_path / "shared", scheduler=cluster[0])
    tables = tables_of(tmp_path / "shared")
    assert tables == tables_of(tmp_path / "local")
    assert {"substitution.csv", "sweep/across_goods/validation.csv"} <= set(tables)
    sent = " ".join(str(task["key"]) for task in stream.data)
    assert all(work in sent for work in ("estimate_batch", "validate_batch", "_numbered"))


def test_a_run_that_loses_its_scheduler_stops_and_resumes_locally(slow, cluster, tmp_path):
    address, scheduler, _ = cluster
    with mid_run(slow[0], tmp_path / "run", "--scheduler", address) as run:
        scheduler.kill()
        errors = run.communicate(timeout=90)[1]
    assert run.returncode == 1
    assert "stopped returning results" in errors
    assert "Traceback" not in errors
    assert "Reusing" in command("run", slow[0], "--out", tmp_path / "run").stderr
    assert tables_of(tmp_path / "run") == slow[1]


def test_an_unreachable_scheduler_is_refused_before_any_work(spec, tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        result = command("run", spec, "--out", tmp_path / "run", "--scheduler", address)
    assert result.returncode == 2
    assert result.stderr.startswith(f"Error: Cannot reach a Dask scheduler at {address}")
    assert not (tmp_path / "run").exists()
