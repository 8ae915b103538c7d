import errno
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import elasticities as el
from tests.helpers import COMMAND, command, tables_of
from tests.runs.processes import add, mid_run, saved_batches, started, wait_for

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")


def assert_resumes(slow, folder):
    spec, undisturbed = slow
    saved = saved_batches(folder)
    assert 0 < saved < 16
    assert not tables_of(folder)
    with pytest.raises(el.InputError, match="has not finished"):
        el.load_run(folder)
    resumed = command("run", spec, "--out", folder)
    assert f"Reusing {saved} of 16" in resumed.stderr
    assert "imports.csv" not in resumed.stderr
    assert tables_of(folder) == undisturbed


def worker_processes(run):
    return [child for child in run.children() if "popen_loky" in " ".join(child.cmdline())]


def test_kill_9_leaves_no_workers_and_no_lock(slow, tmp_path):
    with mid_run(slow[0], tmp_path, "--jobs", 3) as run:
        assert len(worker_processes(run)) == 2  # The run's own process is the third.
        run.kill()
        run.communicate(timeout=30)  # Returns only once the workers have let go of its pipe.
    assert_resumes(slow, tmp_path)


def test_ctrl_c(slow, tmp_path):
    with mid_run(slow[0], tmp_path, "--jobs", 2) as run:
        os.killpg(run.pid, signal.SIGINT)
        errors = run.communicate(timeout=30)[1]
    assert run.returncode == 130
    assert "Traceback" not in errors
    assert "to resume" in errors
    assert_resumes(slow, tmp_path)


def test_ctrl_c_while_workers_start(slow, tmp_path):
    arguments = [*COMMAND, "run", slow[0], "--out", tmp_path, "--jobs", 2]
    with started(arguments, stderr=subprocess.PIPE, start_new_session=True) as run:
        (worker, *_) = wait_for(lambda: worker_processes(run))
        wait_for(lambda: sum(worker.cpu_times()[:2]) > 0.05)  # Python is up, and importing.
        os.killpg(run.pid, signal.SIGINT)
        errors = run.communicate(timeout=30)[1]
    assert (run.returncode, "Traceback" in errors) == (130, False)


def test_sigterm_leaves_no_scratch_and_no_workers(slow, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    with mid_run(slow[0], tmp_path / "run", "--jobs", 2) as run:
        run.terminate()
        errors = run.communicate(timeout=30)[1]  # Returns once the workers have gone too.
    assert (run.returncode, "Traceback" in errors) == (143, False)
    assert [*scratch.iterdir(), *tmp_path.glob("run/.elasticities/staged")] == []
    assert_resumes(slow, tmp_path / "run")


def test_a_table_that_is_open_elsewhere_leaves_the_old_run_whole(spec, tmp_path, monkeypatch):
    folder = tmp_path / "run"
    add(spec, "[validation]\nenabled = false\n[bootstrap]\ndraws = 10")
    el.run(spec, folder)
    old, replace = tables_of(folder), Path.replace

    def locked(source, target):
        if folder / "goods.csv" in (source, target):
            raise PermissionError(errno.EACCES, "Permission denied", str(folder / "goods.csv"))
        return replace(source, target)

    add(spec, "seed = 1")
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(el.RunError, match=r"goods.csv.*Close any program"):
        el.run(spec, folder)
    assert tables_of(folder) == old
    assert el.load_run(folder).fit.settings.seed == 0


def test_a_dead_worker(slow, tmp_path):
    with mid_run(slow[0], tmp_path, "--jobs", 2) as run:
        worker_processes(run)[0].kill()
        errors = run.communicate(timeout=30)[1]
    assert run.returncode == 1
    assert re.search("Error: A worker process died.*to resume", errors)
    assert "Traceback" not in errors
    assert_resumes(slow, tmp_path)


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux's prlimit")
def test_a_disk_that_fills_in_mid_run(slow, tmp_path):
    with mid_run(slow[0], tmp_path, "--jobs", 1) as run:
        run.rlimit(psutil.RLIMIT_FSIZE, (100, 100))
        errors = run.communicate(timeout=30)[1]
    assert run.returncode == 1
    assert re.search("Error: Could not write.*disk is full", errors)
    assert "Traceback" not in errors
    assert_resumes(slow, tmp_path)


_CRAMPED = """
import resource
from elasticities.cli.app import main
from elasticities.sources.flows import staging
staging.ROWS_IN_MEMORY = 0
resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))
main()
"""


def test_a_full_scratch_folder_is_named_and_the_run_goes_on_later(spec, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    folder = tmp_path / "run"
    for words, message in [
        (["clean", spec.with_name("imports.csv")], f"The disk is full under {scratch}.*TMPDIR"),
        (["run", spec, "--out", folder], f"Could not write {folder}.*disk is full.*to resume"),
    ]:
        done = subprocess.run(
            [sys.executable, "-c", _CRAMPED, *words], capture_output=True, text=True, check=False
        )
        assert (done.returncode, "Traceback" in done.stderr) == (1, False)
        assert re.search(f"Error: {message}", done.stderr)
        assert [*scratch.iterdir(), *folder.rglob("*.parquet")] == []
    el.run(spec, folder)
    el.run(spec, tmp_path / "undisturbed")
    assert tables_of(folder) == tables_of(tmp_path / "undisturbed")


def test_a_folder_in_use_is_refused(slow, tmp_path):
    with mid_run(slow[0], tmp_path, "--jobs", 1) as run:
        run.suspend()
        second = command("run", slow[0], "--out", tmp_path)
        run.resume()
        wait_for(lambda: run.poll() is not None)
    assert (second.returncode, run.returncode) == (2, 0)
    assert "in use by another run" in second.stderr
    assert tables_of(tmp_path) == slow[1]


def test_a_failure_at_any_write_never_mixes_old_and_new_results(spec, tmp_path, monkeypatch):
    """Fail the first rename, then the second, and so on, until a run gets through."""
    folder = tmp_path / "run"
    monkeypatch.setattr("elasticities.runs.results.render", lambda *_: "A page takes a second.")
    add(spec, "[bootstrap]\ndraws = 10")
    el.run(spec, folder)
    old = tables_of(folder)
    add(spec, "[sample]\nyears = [2012, 2019]")
    el.run(spec, tmp_path / "undisturbed")
    new = tables_of(tmp_path / "undisturbed")
    replace, states = Path.replace, set()
    for allowed in range(100):
        budget = iter(range(allowed))

        def failing(source, target, budget=budget):
            if next(budget, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")
            return replace(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", failing)
            try:
                el.run(spec, folder)
                break
            except el.RunError:
                found = tables_of(folder)
        if found == old:
            states.add("old")
        else:
            states.add("unfinished")
            assert found.items() <= new.items() or found.items() <= old.items()
            with pytest.raises(el.InputError, match="has not finished"):
                el.load_run(folder)
    assert states == {"old", "unfinished"}
    assert tables_of(folder) == new


def test_damaged_checkpoints_are_done_again(spec, tmp_path):
    el.run(spec, tmp_path / "run")
    before = tables_of(tmp_path / "run")
    for path in (tmp_path / "run").glob(".elasticities/checkpoints/*/*"):
        path.write_bytes(path.read_bytes()[:-40])
    el.run(spec, tmp_path / "run")
    assert tables_of(tmp_path / "run") == before
