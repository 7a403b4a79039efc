"""A script written for the release 06dfde1 finds every command, flag, name and argument."""

import json
from pathlib import Path

import pytest

from tests.support.surface import surface

RELEASED = json.loads(Path(__file__).with_name("surface-06dfde1.json").read_bytes())


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("name", RELEASED)
def test_what_was_released_is_still_there(name, today):
    released, now = RELEASED[name], today[name]
    assert released.keys() <= now.keys()
    for part, how in now.items():
        before = released.get(part, {})
        assert before.get("required") or not how.get("required"), f"{part} is newly required"
        assert how.get("default") in (before.get("default"), None) or not before, part
        assert before.get("position") in (how.get("position"), None), part
        widened = (before.get("takes"), how.get("takes")) == ("one", "many")
        assert widened or before.get("takes") in (how.get("takes"), None), part
