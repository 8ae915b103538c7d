import shlex
import shutil
from pathlib import Path

import pytest

from elasticities.cli.app import app

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def cli(capsys):
    """Run a command in this process, and return its stdout with the lines joined."""

    def run(text):
        app(shlex.split(text), standalone_mode=False)
        return " ".join(capsys.readouterr().out.split())

    return run


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Work in a copy of one folder of made-up inputs."""

    def enter(name):
        monkeypatch.chdir(shutil.copytree(CASES / name, tmp_path / name))

    return enter
