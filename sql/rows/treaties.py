"""What is ceded: a book's treaties, the best layers, and the comparison of treaties."""

from typing import Any

from . import Row, column


class TreatyRow(Row, view="treaties"):
    """Each treaty's terms, cost and effect."""

    book: str = column("current (today's), optimal, or in a what-if run proposal.")
    name: str = column("The treaty.")
    kind: str = column("quota_share, excess or stop_loss.")
    units: list[str] = column("The units that it covers.")
    bought: bool = column("Whether this book has it.")
    option: int | None = column(
        "Which of the treaty's options this book has, from 0. NULL if it is not bought."
    )
    retention: float | None = column("Where it starts to pay; NULL for a quota share or if not bought.")
    cover_limit: float | None = column("The layer's width; NULL for none.")
    share: float = column("The part that is ceded; 0 if not bought.")
    expected_recovery: float = column("What it is expected to pay in the year.")
    past_recovery: float | None = column(
        "What it would have paid a year on past claims, at past volumes; NULL if a unit has no past."
    )
    price: float = column("The initial premium, less all expected commission.")
    cost: float = column("Price and expected reinstatement premium, less expected recovery.")
    capital_saved: float | None = column("Capital without this one treaty, less capital with it.")
    cost_per_capital_saved: float | None = column("Cost over capital saved; NULL if it saves none.")
    beside: str | None = column("The earlier treaty whose loss it sees too, as in a tower; otherwise NULL.")
    annual_deductible: float | None = column(
        "What the insurer keeps of the year's sum in the layer; NULL for none."
    )
    annual_limit: float | None = column(
        "The most that the whole layer pays in a year, as stated or from its reinstatements; NULL for none."
    )
    reinstatements: list[float] | None = column(
        "The rate of each reinstatement; NULL where they are free up to the annual limit."
    )
    terms: dict[str, Any] | None = column(
        "A quota share's sliding_commission, profit_commission and loss_corridor; NULL for none."
    )
    reinstatement_premium: float = column("What reinstating the layer is expected to cost in the year.")
    exhaustion_probability: float | None = column(
        "The chance that a year uses up all that the layer pays; NULL for a quota share, if not bought, and "
        "for a run of format 1."
    )
    rate_on_line: float | None = column("Price over the placed part of the limit; NULL without a limit.")
    programme: str | None = column("The programme that it belongs to; NULL for none.", default=None)
    quote: float | None = column(
        "Its price in this book. If the book lacks it, that of its first option, bought with its programme.",
        default=None,
    )
    break_even_price: float | None = column(
        "The price at which it costs the book the cost of the capital that it saves. Paid reinstatements "
        "move with it. For a proposal, only if it is bought.",
        default=None,
    )
    capital_saved_se: float | None = column("The standard error of the capital saved.", default=None)
    reinsurer: str | None = column("Who pays it, if that is stated.", default=None)
    failure_probability: float | None = column(
        "The chance that the reinsurer fails in a year, which the expected recovery allows for.", default=None
    )


class TreatyYearRow(Row, view="treaty_years"):
    """What each treaty would have paid in each past year, on claims at the plan year's level."""

    book: str = column("current (today's), optimal, or in a what-if run proposal.")
    name: str = column("The treaty.")
    year: int = column("The past year.")
    recovery: float = column("What it would have paid.")
    reinstatement_premium: float = column(
        "What reinstating the layer would have cost, at this book's initial premium."
    )
    used_up: bool = column(
        "Whether the year would have used up all that the layer pays; NULL for a run of format 1."
    )


class LayerRow(Row, view="layers"):
    """The cheapest split of the loss in [transfer]: who pays which layer, the holder included."""

    party: str = column("Who pays the layer.")
    attachment: float = column("The loss at which the layer starts.")
    exhaustion: float | None = column("The loss at which the layer ends; NULL for no limit.")
    share: float = column(
        "The part of the layer that the party pays: 1, unless a side limit makes parties share it."
    )
    premium: float | None = column(
        "The reinsurer's premium for the layer; NULL for the holder and for companies of the group."
    )
    expected_loss: float | None = column(
        "The mean of what the party pays for the layer; NULL if there is no mean."
    )
    attachment_probability: float = column("The probability that the loss exceeds the attachment.")
    exhaustion_probability: float = column("The probability that the loss exceeds the exhaustion.")
    tied_with: list[str] | None = column(
        "The other parties that would carry all or part of this layer at the same cost; NULL if there are "
        "none, or if a side limit binds.",
        default=None,
    )


class TransferRow(Row, view="transfer"):
    """Each party before and after the layers are transferred. A figure that does not exist is NULL."""

    stage: str = column(
        "before: the first party holds the whole loss; after: the loss is split as in layers."
    )
    party: str = column("The party's name.")
    cost: float | None = column(
        "Its premium, measure or risk-adjusted value. The sum over parties is what is minimised."
    )
    capital: float | None = column(
        "Its measure of its layers, and for the holder of what defaults hand back; NULL for a reinsurer."
    )
    deficit: float | None = column(
        "Its part of the expected policyholder deficit, which is the sum over parties; NULL for a reinsurer."
    )
    standalone_deficit: float | None = column(
        "The mean of what it owes on its own layers beyond its capital; NULL for a reinsurer."
    )
    expected_loss: float | None = column("The mean of what it owes on its own layers.")


class TransferFrontierRow(Row, view="transfer_frontier"):
    """The cost-of-capital frontier: the reinsurance that is best under value at risk at each level, valued
    under the holder's own regime. Side limits do not apply.
    """

    level: float = column("The level of value at risk for which the layers were chosen.")
    premium: float | None = column("The premium of all reinsurers.")
    capital: float | None = column("The holder's own measure of what it keeps.")
    cost: float | None = column(
        "The premium plus the holder's cost of what it keeps; compare it with the sum of transfer.cost."
    )


class TreatyComparisonRow(Row, view="treaty_comparison"):
    """How well quota shares and excess covers on the units' annual losses diversify for a reinsurer who
    writes them all, at equal expected loss.
    """

    kind: str = column("quota_share, excess (no limit) or limited_excess.")
    measure: str = column("var or es.")
    basis: str = column("loss: the measure itself; unexpected: the measure less the mean.")
    level: float = column("The level of the measure.")
    share: float = column("The part of each unit's expected loss that is ceded.")
    expected_loss: float = column("The mean of all that is ceded; the same for each kind.")
    standalone: float = column("The sum of the measures of the single treaties.")
    combined: float = column("The measure of the sum of the treaties.")
    benefit: float | None = column("1 - combined / standalone; NULL where standalone is 0.")
    benefit_over_quota_share: float | None = column(
        "This benefit less that of the quota shares.", default=None
    )
    terms: dict[str, dict[str, float | None]] | None = column(
        "The retention and limit on each unit's annual loss; NULL for the quota share.", default=None
    )
