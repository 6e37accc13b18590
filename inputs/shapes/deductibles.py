"""Signs that a claim file's deductibles are shares, or are already taken off its amounts."""

import re

from ...text.notices import figure as shown
from ...text.words import counted
from ..rows import Rows

# So many claims at exactly the limit less the deductible are no chance.
_PILE = 3
_MANY_ZEROS = 0.05


def check_deductibles(rows: Rows, figure: dict[str, str], written: dict[str, str]) -> None:
    if "deductible" not in rows.columns:
        return
    _check_shares(rows, written)
    if rows.settings.amounts is None and (sign := _sign_of_net(rows, figure)):
        rows.warn(
            "amounts_look_net",
            f'the deductible is taken off "{rows.header("amount")}", but that seems to be net of it already: '
            f'{sign}. Losses and capital would then be too low. Set {rows.entry}.amounts = "net", '
            'or "ground_up" if it is not so.',
        )


def limit_includes_deductible(rows: Rows, figure: dict[str, str]) -> bool:
    """Whether net amounts stop at the limit less the deductible."""
    is_net = rows.settings.amounts == "net"
    return is_net and _at_limit_less_deductible(rows, figure) >= _PILE


def _check_shares(rows: Rows, written: dict[str, str]) -> None:
    amount, deductible = written["amount"], written["deductible"]
    is_small = f"{deductible} > 0 AND {deductible} <= 10"
    if not rows.count(is_small):
        return
    (usual,) = rows.select(f"coalesce(median({amount}), 0)", f"{amount} > 0")
    count, where = rows.find(
        f"{is_small} AND {deductible} * if({deductible} < 1, 100, 1000) < {usual!r}::DOUBLE"
    )
    if count and usual >= 100:
        rows.warn(
            "deductible_looks_like_share",
            f'column "{rows.header("deductible")}" is read as an amount, but in {counted(count, "row")} '
            f"({where}) it looks like a share or a percentage, beside claims of about {shown(usual, 3)}. "
            f"Name a column with the amount in {rows.entry}.columns.deductible, or give claims "
            f'after their deductible and set {rows.entry}.amounts = "net".',
        )


def _sign_of_net(rows: Rows, figure: dict[str, str]) -> str | None:
    amount, deductible = figure["amount"], figure["deductible"]
    counts = f"count(*), count_if({amount} = 0), count_if({amount} > 0 AND {amount} < {deductible})"
    count, zeros, below = rows.select(counts, f"{deductible} > 0")
    header = re.sub("(?<=[a-z])(?=[A-Z])|_", " ", rows.header("amount")).lower()
    if not count or re.search(r"ground|\bf?gu\b", header):
        return None
    if (pile := _at_limit_less_deductible(rows, figure)) >= _PILE:
        return f"{pile:,} claims are exactly the limit less the deductible, and none is above that"
    if re.search(r"\bnet(to)?\b", header):
        return "its header says so"
    if rows.settings.rows == "payments" or not below:
        return None
    if re.search(r"\bpa(id|yment)", header):
        return f"{counted(below, 'claim')} would have been paid though below the deductible"
    if zeros >= max(_PILE, _MANY_ZEROS * count):
        return f"{zeros:,} of {count:,} claims are 0, as those below a deductible would be"
    return None


def _at_limit_less_deductible(rows: Rows, figure: dict[str, str]) -> int:
    """How many amounts are at that point, if none is beyond it."""
    if not {"deductible", "claim_limit"} <= set(rows.columns):
        return 0
    amount, deductible = figure["amount"], figure["deductible"]
    share = f"{amount} / ({figure['claim_limit']} - {deductible})"
    is_beyond = f"{share} > 1 + 1e-9 OR {share} < 0 AND {amount} > 0"
    at, beyond = rows.select(f"count_if(abs({share} - 1) < 1e-9), count_if({is_beyond})", f"{deductible} > 0")
    return 0 if beyond else at or 0
