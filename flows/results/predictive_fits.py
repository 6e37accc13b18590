"""A predictive fit in the form that the views of fits take, and its warnings."""

from collections.abc import Iterator
from dataclasses import replace

from ...models.fitting.candidate import Candidate
from ...models.fitting.experience import UnitExperience
from ...models.fitting.families import FAMILIES
from ...models.fitting.options import FitOptions
from ...models.fitting.predictive.book import Prediction
from ...models.fitting.predictive.severity import CEILING
from ...models.fitting.selection import Selection, observed
from ...models.fitting.severity import SeverityFit, has_limit
from ...rows import Row
from ...rows.fits import FitRow, SeverityPlotRow
from ...text.notices import Notice, figure
from ..findings import Findings

# The ceiling is worth a warning where the claims that reach it make this share of the mean loss.
_CEILING_MATTERS = 5e-4


def predicted_severity(
    unit: UnitExperience, options: FitOptions, ranking: Selection | None, prediction: Prediction
) -> SeverityFit:
    """The chosen severity is the named family, or else the mixture, with every family beside it."""
    law, net = prediction.severity.law, unit.claims.net_sample()
    ranked = [ranking.chosen, *ranking.rivals] if ranking else []
    is_named = options.severity in (*FAMILIES, "runner_up") and ranked and ranked[0].method == "likelihood"
    if is_named:
        selection = Selection(replace(ranked[0], method="predictive"), tuple(ranked[1:]))
    else:
        shown = law if prediction.severity.tail_shape or not net.size else observed(net).chosen.law
        rivals = tuple(fit for fit in ranked if fit.bic is not None)
        selection = Selection(Candidate(shown, "predictive", unit.claim_count), rivals)
    is_ground_up = options.deductibles == "truncated" and any(fit.bic is not None for fit in ranked)
    sample = unit.claims.ground_up_sample() if is_ground_up else net
    return SeverityFit(selection, sample, is_ground_up, law, law, 1.0, 1.0)


def with_prediction(
    found: Findings, unit: UnitExperience, options: FitOptions, prediction: Prediction
) -> Findings:
    rows = [_described(row, prediction) for row in found.rows]
    return Findings(rows, [*found.notices, *_ceiling(unit, options, prediction)])


def _described(row: Row, prediction: Prediction) -> Row:
    summary = prediction.severity
    if isinstance(row, SeverityPlotRow) and summary.band is not None:
        low, high = (float(law.sf(row.amount)) for law in summary.band)
        return replace(row, survival_low=low, survival_high=high)
    if isinstance(row, FitRow) and row.family == summary.law.family and summary.tail_shape is not None:
        shape, error = summary.tail_shape
        return replace(
            row,
            family="predictive",
            parameters={"tail_shape": shape},
            standard_errors={"tail_shape": error},
            basis="net",
            tail_index=1 / shape,
            credibility=None,
        )
    return row


def _ceiling(unit: UnitExperience, options: FitOptions, prediction: Prediction) -> Iterator[Notice]:
    law = prediction.severity.law
    if (
        has_limit(unit, options)
        or law.high < CEILING * unit.claims.amount.max(initial=0.0)
        or not unit.claim_count
    ):
        return
    if options.severity is not None and law.high * law.sf(0.999 * law.high) > _CEILING_MATTERS * law.mean:
        message = (
            f"{unit.name}: Its tail may be heavy and no limit is known, so claims are stopped at "
            f"{figure(law.high, 3)}, {CEILING} times its largest. Its capital depends on that. "
            "Set `claim_limit` to the most that one claim can cost."
        )
        yield Notice("claim_limit_assumed", message, unit.name)
