"""Format 2: a sample size, whose power the lock holds and whose report has planned and achieved."""

from protocol.definitions import Amendment, Vector
from protocol.definitions.numbers import as_csv, made_up, plan_for

_SIZE = {
    "size": 100,
    "effect": 1.2,
    "sd": 2.4,
    "r_squared": 0.4,
    "block_share": 0.2,
    "strata": 3,
    "dropout": 0.05,
    "rationale": "Made up, as the data are.",
}
_PLAN = plan_for("complete", "linear") | {"format": 2, "sample_size": _SIZE}
_PLAN["design"] |= {"type": "permuted_blocks", "strata": ["site"], "block_sizes": [2, 4]}
# The smaller size falls short of its aim, which the documents say.
_SMALLER = _PLAN | {"sample_size": _SIZE | {"size": 80, "power": 0.95}}

DATA = {"planned.csv": lambda: as_csv(made_up(80, 80))}
VECTORS = [
    Vector(
        "planned-linear",
        _PLAN,
        "planned.csv",
        amendments=[Amendment(_SMALLER, "Enrolment is slow", False)],
    )
]
