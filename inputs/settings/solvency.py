"""What the whole insurer holds and risks beside next year's underwriting."""

from typing import Annotated

from pydantic import Field

from .base import Coefficient, Number, Positive, Section
from .units import DistributionSettings


class OtherRiskSettings(Section):
    name: Annotated[str, Field(pattern=r"\S")]
    loss: DistributionSettings
    correlation: Coefficient = 0.25


class SolvencySettings(Section):
    own_funds: Positive
    # The upper end catches 150 written for 150%.
    min_ratio: Annotated[Number, Field(gt=0, le=20)] = 1.0
