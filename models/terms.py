"""Contract terms: what is paid for a loss of a given size."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..text.notices import ModelError
from .arrays import Vector


@dataclass(frozen=True)
class Terms:
    """What is paid for a loss: a non-decreasing, piecewise-linear function that is 0 at 0.

        paid(x) = Σ slopes[i] · (the part of x between knots[i] and knots[i + 1])

    The first knot is 0, and its slope continues below 0. The last slope has no end.

    Examples
    --------
    Half of the layer of 300 above 100, and what that leaves:

    >>> ceded = Terms.layer(100, 300).then(Terms.share(0.5))
    >>> ceded([50, 200, 1000]).tolist()
    [0.0, 50.0, 150.0]
    >>> ceded.complement()([50, 200, 1000]).tolist()
    [50.0, 150.0, 850.0]
    """

    knots: tuple[float, ...] = (0.0,)
    slopes: tuple[float, ...] = (1.0,)

    def __post_init__(self) -> None:
        if len(self.knots) != len(self.slopes) or self.knots[0] != 0 or not np.all(np.diff(self.knots) > 0):
            raise ModelError("Terms need one slope for each knot, and knots that rise from 0.")
        if not all(0 <= slope < math.inf for slope in self.slopes):
            raise ModelError("Terms must pay no less for a larger loss, so shares must lie between 0 and 1.")

    @staticmethod
    def layer(attachment: float, width: float = math.inf) -> "Terms":
        """Pays the part of a loss above `attachment`, up to `width`."""
        if not (attachment >= 0 and width >= 0):
            raise ModelError(
                f"A layer needs a retention and a limit of 0 or more, not {attachment} and {width}."
            )
        return _joined([0.0, attachment, attachment + width], [0.0, 1.0, 0.0])

    @staticmethod
    def share(factor: float) -> "Terms":
        return Terms((0.0,), (float(factor),))

    @property
    def final_slope(self) -> float:
        return self.slopes[-1]

    @property
    def heights(self) -> Vector:
        """What is paid at each knot."""
        return np.concatenate([[0.0], np.cumsum(np.diff(self.knots) * self.slopes[:-1])])

    def __call__(self, x: ArrayLike) -> Vector:
        x = np.asarray(x, dtype=float)
        piece = np.maximum(np.searchsorted(self.knots, x, side="right") - 1, 0)
        slope = np.asarray(self.slopes)[piece]
        run = np.where(slope > 0, x - np.asarray(self.knots)[piece], 0.0)
        return (self.heights[piece] + slope * run)[()]

    def inverse(self, paid: ArrayLike) -> Vector:
        """The largest loss for which no more than `paid` is paid; infinite where there is none."""
        paid = np.asarray(paid, dtype=float)
        heights = self.heights
        piece = np.maximum(np.searchsorted(heights, paid, side="right") - 1, 0)
        slope = np.asarray(self.slopes)[piece]
        loss = np.asarray(self.knots)[piece] + (paid - heights[piece]) / np.where(slope > 0, slope, 1.0)
        return np.where(slope > 0, loss, np.where(paid < 0, -np.inf, np.inf))[()]

    def then(self, other: "Terms") -> "Terms":
        """These terms, with `other` applied to what they pay."""
        knots, slopes = [], []
        ends = [*self.knots[1:], math.inf]
        for start, end, height, slope in zip(self.knots, ends, self.heights, self.slopes, strict=True):
            first = int(np.searchsorted(other.knots, height, side="right")) - 1
            knots.append(start)
            slopes.append(slope * other.slopes[first])
            for knot, outer in zip(other.knots[first + 1 :], other.slopes[first + 1 :], strict=True):
                if slope > 0 and (reached := start + (knot - height) / slope) < end:
                    knots.append(reached)
                    slopes.append(slope * outer)
        return _joined(knots, slopes)

    def complement(self) -> "Terms":
        """What these terms leave unpaid."""
        left = [0.0 if abs(1 - slope) < 1e-14 else 1 - slope for slope in self.slopes]
        return _joined(list(self.knots), left)


def _joined(knots: list[float], slopes: list[float]) -> Terms:
    """Terms in their shortest form, so that equal functions compare equal."""
    pieces: list[tuple[float, float]] = []
    for start, end, slope in zip(knots, [*knots[1:], math.inf], slopes, strict=True):
        if end > start and (not pieces or slope != pieces[-1][1]):
            pieces.append((float(start), float(slope)))
    return Terms(tuple(start for start, _ in pieces), tuple(slope for _, slope in pieces))
