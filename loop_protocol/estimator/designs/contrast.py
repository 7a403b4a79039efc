"""Which arms are compared."""

from dataclasses import dataclass

import numpy as np

from loop_protocol.estimator.arrays import Floats


@dataclass(frozen=True)
class Contrast:
    """The mean of some arms' means, less that of others."""

    treatment: tuple[int, ...] = (1,)
    control: tuple[int, ...] = (0,)
    scale: float = 1.0
    """2 for an interaction, which is a sum over each side rather than a mean."""

    @property
    def arms(self) -> tuple[int, ...]:
        return tuple(sorted((*self.control, *self.treatment)))

    @property
    def pools(self) -> tuple[tuple[int, ...], ...]:
        """The sides that are each the mean of several arms."""
        return tuple(s for s in (self.control, self.treatment) if len(s) > 1 and self.scale == 1)

    def side(self, treated: int) -> tuple[int, ...]:
        return self.treatment if treated else self.control

    def coefficients(self, arms: int) -> Floats:
        coefficients = np.zeros(arms)
        coefficients[list(self.treatment)] = self.scale / len(self.treatment)
        coefficients[list(self.control)] = -self.scale / len(self.control)
        return coefficients

    def within(self, arms: tuple[int, ...]) -> "Contrast":
        """The same contrast, once only these arms are numbered."""
        treatment, control = (tuple(map(arms.index, s)) for s in (self.treatment, self.control))
        return Contrast(treatment, control, self.scale)


TWO_ARMS = Contrast()
