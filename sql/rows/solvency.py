"""The balance sheet and the standard formula."""

from . import Row, column


class BalanceSheetRow(Row, view="balance_sheet"):
    """Today's own funds, where they follow from solvency.assets."""

    item: str = column(
        "assets, reserves, risk_margin, other_liabilities, or own_funds: the first less the others."
    )
    amount: float = column("Its amount. Reserves are present values under reserves.discount_rate.")


class StandardFormulaRow(Row, view="standard_formula"):
    """Each book's SCR and MCR under the standard formula of Solvency II, by module and segment."""

    book: str = column("current (today's), optimal, or in a what-if run proposal.")
    module: str = column(
        "market, default, life, health, non_life, diversification (below 0) and intangibles, which add up "
        "to bscr; operational, tax_relief (to be taken off) and add_on, which lead to scr; linear_mcr and "
        "mcr; and the modules' parts, such as non_life_premium_reserve, catastrophe and type_1."
    )
    segment: str | None = column("NULL for the module itself.", default=None)
    amount: float = column("The capital. A segment's is its premium and reserve risk alone.")
    source: str = column("computed, stated, or left at 0.")
    rules: int = column("2026 for the rules before 30 January 2027, and 2027 for those from then.")
    premium_volume: float | None = column("A segment's, net of treaties.", default=None)
    reserve_volume: float | None = column("A segment's best estimate.", default=None)
    premium_sigma: float | None = column("With the factor for non-proportional cover, if any.", default=None)
    reserve_sigma: float | None = column("The deviation of a segment's reserves.", default=None)
    last_premium: float | None = column(
        "A segment's net premium of the last year, which is today's.", default=None
    )
