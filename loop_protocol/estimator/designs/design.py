"""How two arms were randomised, and so who may be trained on for whom."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from loop_protocol.estimator.arrays import Bools, Floats, Ints, renumber, sums

Kind = Literal["bernoulli", "complete", "blocked", "paired"]

# A block with fewer units than this in an arm has too few to split between training and
# prediction, so it is left out whole.
SMALLEST_SPLIT_ARM = 4


@dataclass(frozen=True)
class Design:
    """One value a row. A *unit* is what was randomised: a cluster, or else a single row."""

    kind: Kind
    treated: Bools
    p: Floats
    block: Ints
    unit: Ints

    @classmethod
    def build(
        cls,
        kind: Kind,
        treated: Bools,
        probability: Floats | float | None = None,
        blocks: Ints | None = None,
        clusters: Ints | None = None,
    ) -> "Design":
        rows = len(treated)
        block = np.zeros(rows, dtype=np.int64) if blocks is None else renumber(blocks)
        unit = np.arange(rows, dtype=np.int64) if clusters is None else renumber(clusters)
        design = cls(kind, treated, np.empty(0), block, unit)
        if kind == "bernoulli":
            return replace(design, p=np.full(rows, probability, dtype=np.float64))
        return replace(design, p=(design.cell_units[:, 1] / design.cell_units.sum(axis=1))[block])

    def reassigned(self, unit_treated: Bools) -> "Design":
        """The same design after another draw."""
        return replace(self, treated=unit_treated[self.unit])

    @property
    def has_blocks(self) -> bool:
        return self.kind in ("blocked", "paired")

    @property
    def has_clusters(self) -> bool:
        return len(self.first_row) < len(self.unit)

    @cached_property
    def first_row(self) -> Ints:
        """Of each unit."""
        return np.unique(self.unit, return_index=True)[1]

    @cached_property
    def unit_cell(self) -> Ints:
        """Each unit's block and arm, as `2 * block + treated`."""
        return (2 * self.block + self.treated)[self.first_row]

    @cached_property
    def cell_units(self) -> Ints:
        """The number of units, by block and then arm (control first)."""
        blocks = int(self.block.max(initial=0)) + 1
        return np.bincount(self.unit_cell, minlength=2 * blocks).reshape(blocks, 2)

    @property
    def can_be_analysed(self) -> bool:
        """An arm with one unit has nothing to be imputed from, and no spread to measure."""
        return bool(self.cell_units.sum(axis=0).min() >= 2)

    @cached_property
    def whole_blocks(self) -> Bools:
        """The blocks that a fitted model takes or leaves whole."""
        return np.asarray((self.cell_units.min(axis=1) < SMALLEST_SPLIT_ARM) & self.has_blocks)

    @cached_property
    def signed_weight(self) -> Floats:
        """The paper's U."""
        return np.where(self.treated, 1 / self.p, -1 / (1 - self.p))

    @cached_property
    def level_weight(self) -> Floats:
        """Weights for an arm's mean that keep unequally allocated blocks from confounding it."""
        return np.abs(self.signed_weight) if self.has_blocks else np.ones(len(self.p))

    def in_arm(self, arm: int) -> Bools:
        return self.treated if arm else ~self.treated

    def by_unit(self, values: Floats) -> Floats:
        """Totals for each unit."""
        return sums(self.unit, values) if self.has_clusters else values
