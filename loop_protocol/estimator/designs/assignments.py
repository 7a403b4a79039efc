"""Other assignments that a design could have given, as one flag for each unit."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from loop_protocol.estimator.arrays import Bools
from loop_protocol.estimator.designs.design import Design
from loop_protocol.estimator.kernels.sampling import draw, fill_fractions


def redraw(design: Design, key: int) -> Design:
    """A random assignment from among those that can be analysed."""
    first, fractions = design.first_row, np.empty(len(design.first_row))
    for attempt in itertools.count():
        fill_fractions(draw(key, attempt), fractions)
        if design.kind == "bernoulli":
            treated = fractions < design.p[first]
        else:
            block, treated = design.block[first], np.empty(len(first), dtype=bool)
            treated[np.lexsort((fractions, block))] = design.treated[first][
                np.argsort(block, kind="stable")
            ]
        if (drawn := design.reassigned(treated)).can_be_analysed:
            break
    return drawn


def has_at_most(design: Design, limit: int) -> bool:
    """Whether the design has `limit` assignments or fewer."""
    if design.kind == "bernoulli":
        return len(design.first_row) < limit.bit_length()
    count = 1
    for control, treated in design.cell_units.tolist():
        if min(control, treated) > limit.bit_length():
            return False
        if (count := count * math.comb(control + treated, treated)) > limit:
            return False
    return True


def every_assignment(design: Design) -> Iterator[tuple[Bools, float]]:
    """Each with a weight in proportion to its probability."""
    units = len(design.first_row)
    if design.kind == "bernoulli":
        p = design.p[design.first_row]
        for flags in itertools.product((False, True), repeat=units):
            yield np.array(flags), math.prod(np.where(flags, p, 1 - p).tolist())
        return
    block = design.block[design.first_row]
    choices = [
        itertools.combinations(np.flatnonzero(block == index).tolist(), treated)
        for index, treated in enumerate(design.cell_units[:, 1].tolist())
    ]
    for chosen in itertools.product(*choices):
        yield np.isin(np.arange(units), list(itertools.chain(*chosen))), 1.0
