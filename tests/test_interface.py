"""What a release made public stays, with its defaults."""

import json
import re

import pytest

import elasticities as el
from tests.helpers import REFERENCE
from tests.interface import REQUIRED, described

RELEASES = sorted(REFERENCE.glob("interface_*.json"))


def breaks(released, today):
    """List what has gone or changed, and what an old call or spec would now have to give."""
    changed = [name for name, promise in released.items() if today.get(name) != promise]
    demanded = [
        name
        for name in today.keys() - released
        if REQUIRED in today[name] and owner(name) in released
    ]
    return changed + sorted(demanded)


def owner(name):
    """Return the function, command or section that an argument, flag or key belongs to."""
    return re.sub(r"\(\w+\)$| (-\S+|argument \d+)$|\.\w+$", "", name)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_has_gone_or_changed(release):
    assert breaks(json.loads(release.read_text()), described()) == []


def test_a_lost_name_a_new_default_and_a_new_demand_are_noticed(monkeypatch):
    def audit(table, detail): ...

    released = json.loads(RELEASES[0].read_text())
    monkeypatch.setattr(el, "__all__", [name for name in el.__all__ if name != "RunError"])
    monkeypatch.setattr(el, "audit", audit)
    monkeypatch.setitem(el.estimate.__kwdefaults__, "pooling", True)
    found = breaks(released, described())
    assert {"python RunError", "python estimate(pooling)", "python audit(detail)"} <= set(found)
