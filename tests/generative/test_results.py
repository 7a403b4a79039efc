"""A rerun notices any part of the results that is changed, left out or put in."""

import json

import pytest
from pydantic import ValidationError

from loop_protocol.analysis.agreement import differences
from loop_protocol.analysis.results import Results
from tests.support import showcase


def edits(held):
    """Make each edit in place, yield its name, and undo it."""
    for key in list(held) if isinstance(held, dict) else range(min(len(held), 2)):
        value = held[key]
        if isinstance(held, dict):
            del held[key]
            yield f"without {key}"
        if isinstance(value, bool | int | float | str):
            held[key] = not value if isinstance(value, bool) else value + type(value)(1)
            yield f"another {key}"
        held[key] = value
        if isinstance(value, dict | list):
            yield from edits(value)


@pytest.mark.parametrize("kind", ["survival", "dropout", "cluster"])
def test_no_edit_of_the_results_agrees_with_them(kind):
    honest = getattr(showcase, kind)().results()
    values, tried = json.loads(honest.to_bytes()), 0
    for edit in edits(values):
        try:
            edited = Results.model_validate(values)
        except ValidationError:
            continue
        if edited != honest:
            tried += 1
            assert any(differences(edited, honest, 1e-6)), edit
            assert any(differences(honest, edited, 1e-6)), edit
    assert tried > 100
