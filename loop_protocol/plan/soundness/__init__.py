"""Rules that span fields: what a plan must satisfy to give a sound analysis.

Stored locks are held to these rules, so a released format's rules may never become stricter.
"""

from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

from loop_protocol.plan.soundness import analyses, data, design, outcomes, sample_size, variables
from loop_protocol.plan.soundness.analyses import whole_plan_problems
from loop_protocol.plan.soundness.common import Problems
from loop_protocol.plan.soundness.roles import role_problems

__all__ = ["find_problems", "whole_plan_problems"]

# A rule's parameters name the sections of the plan that it reads.
_RULES: tuple[Callable[..., Problems], ...] = (
    *design.RULES,
    *data.RULES,
    *variables.RULES,
    *outcomes.RULES,
    *analyses.RULES,
    *sample_size.RULES,
)


def find_problems(sections: Mapping[str, Any]) -> Problems:
    """Apply every rule whose sections were read, so that one fault does not hide the others."""
    for rule in _RULES:
        needed = signature(rule).parameters
        if all(name in sections for name in needed):
            yield from rule(**{name: sections[name] for name in needed})
    yield from role_problems(sections)
