"""Random training sets that tell nothing of the arm of any unit they leave out.

A *lot* is what goes into or out of a bag together: a unit, or a whole small block. Lots are dealt
into folds within *strata*, and each fold is predicted from the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from loop_protocol.estimator.arrays import Ints, renumber
from loop_protocol.estimator.designs.design import Design
from loop_protocol.estimator.kernels.sampling import TRAIN, Roles, mark_bag, shuffle


@dataclass(frozen=True)
class Bags:
    lot: Ints
    """Each row's lot."""
    roles: Roles
    """Lots marked TRAIN are dealt; the rest keep their role in every bag."""
    members: Ints
    """The lots to deal, by stratum."""
    starts: Ints
    """Where each stratum begins in `members`, and where the last ends."""

    @classmethod
    def of(cls, design: Design) -> "Bags":
        whole = design.whole_blocks[design.block]
        lot = renumber(np.where(whole, -1 - design.block, design.unit))
        stratum = np.zeros(int(lot.max()) + 1, dtype=np.int64)
        if design.kind != "bernoulli":
            # Fixed numbers from each arm of each block: a random drop for every bag.
            stratum[lot] = np.where(whole, 0, 1 + design.arms * design.block + design.arm)
        sizes = np.bincount(stratum)
        starts = np.concatenate(([0], np.cumsum(sizes[sizes > 0])))
        roles = np.full(len(stratum), TRAIN, dtype=np.int8)
        return cls(lot, roles, np.argsort(stratum, kind="stable"), starts)

    def within(self, roles: Roles) -> "Bags":
        """Bags drawn from inside one of these."""
        kept = (roles[self.members] == TRAIN).nonzero()[0]
        return Bags(self.lot, roles, self.members[kept], kept.searchsorted(self.starts))

    def deal(self, folds: int, key: int) -> Iterator[Roles]:
        """Each lot's role in the bag of each fold. Every dealt lot is predicted exactly once."""
        shuffled = self._shuffled(key)
        for fold in range(folds):
            roles = self.roles.copy()
            mark_bag(shuffled, self.starts, folds, fold, roles)
            yield roles

    def places(self, key: int) -> Ints:
        """Each dealt lot's place once the strata are shuffled and laid end to end."""
        places = np.zeros(len(self.roles), dtype=np.int64)
        places[self._shuffled(key)] = np.arange(len(self.members))
        return places

    def _shuffled(self, key: int) -> Ints:
        shuffled = self.members.copy()
        shuffle(self.members, self.starts, key, shuffled)
        return shuffled
