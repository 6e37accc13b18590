"""Borrowing the shape of the severity from the whole book, for a unit with few claims."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..distributions import Spliced
from .options import FitOptions
from .sample import Sample
from .selection import Selection, fit_one, select


@dataclass(frozen=True, eq=False)
class BookClaims:
    """All units' net claims: as they are, and as shapes, each over its unit's geometric mean."""

    amounts: Sample
    shapes: Sample

    @staticmethod
    def of(samples: Sequence[Sample]) -> "BookClaims | None":
        samples = [sample for sample in samples if sample.size > 0]
        if not samples:
            return None
        return BookClaims(_joined(samples), _joined([_shape(sample) for sample in samples]))


def credibility(claims: float, options: FitOptions) -> float:
    """Bühlmann's weight on the unit's own claims."""
    return claims / (claims + options.credibility_claims)


def borrow(own: Sample, book: BookClaims, options: FitOptions, is_limited: bool) -> Selection:
    """The family that suits the book, fitted to the unit's claims and the book's at the unit's scale."""
    options = replace(options, diagnostics=False)
    lent = book.shapes.scaled(math.exp(own.log_centre))
    selection = select(lent, options, is_limited)
    law = selection.chosen.law
    if isinstance(law, Spliced):
        body = law.body.family
        options = replace(options, body=body, splice_point=law.splice_point)
    blend = _joined([own, replace(lent, weights=lent.weights * options.credibility_claims / lent.size)])
    fit = selection.chosen
    if fit.method in ("likelihood", "robust"):
        fit = fit_one(law.family, blend, options) or fit
    # The blend is not data, so it has no likelihood or standard errors to report.
    return Selection(
        replace(fit, method="credibility", size=own.size, log_likelihood=None, standard_errors=None)
    )


def _shape(sample: Sample) -> Sample:
    return sample.scaled(math.exp(-sample.log_centre))


def _joined(samples: Sequence[Sample]) -> Sample:
    columns = zip(*((one.amounts, one.weights, one.floors, one.censored) for one in samples), strict=True)
    return Sample.of(*(np.concatenate(column) for column in columns)).binned()
