"""The analysis plan: its models, its YAML source and its canonical form."""

from loop_protocol.plan.canonical import canonical_bytes, json_schema, parse_canonical, plan_hash
from loop_protocol.plan.loading import build_plan, load_plan, parse_plan, read_source
from loop_protocol.plan.models import Outcome, Plan

__all__ = [
    "Outcome",
    "Plan",
    "build_plan",
    "canonical_bytes",
    "json_schema",
    "load_plan",
    "parse_canonical",
    "parse_plan",
    "plan_hash",
    "read_source",
]
