"""Numbers that wait on disk come back as they were."""

import gc
import multiprocessing
import os
import sys

import numpy as np
import pytest

import elasticities as el
from elasticities.files import spool


@pytest.fixture(autouse=True)
def on_disk(monkeypatch):
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", 64)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="The system cannot fork")
def test_a_forked_process_does_not_disturb_its_parents_reading():
    values = np.arange(100_000.0)
    column = spool.spooled(values)
    np.testing.assert_array_equal(np.asarray(column[:10]), values[:10])
    child = multiprocessing.get_context("fork").Process(target=column[50_000:60_000].to_numpy)
    child.start()
    child.join()
    assert child.exitcode == 0
    np.testing.assert_array_equal(np.asarray(column[10:20_000]), values[10:20_000])


def test_a_disk_that_fills_at_the_last_bytes_gives_one_error(monkeypatch):
    """Those bytes stay in the file's buffer, and closing it tries to write them again."""
    resource = pytest.importorskip("resource")
    limits, ignored = resource.getrlimit(resource.RLIMIT_FSIZE), []
    gc.collect()
    monkeypatch.setattr(sys, "unraisablehook", ignored.append)
    resource.setrlimit(resource.RLIMIT_FSIZE, (79_900, limits[1]))
    try:
        with pytest.raises(el.RunError, match="disk is full"):
            spool.spooled(np.zeros(10_000))
        gc.collect()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not ignored
