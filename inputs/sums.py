"""The figures of a row: its columns as numbers, added up where `columns` lists several, and scaled."""

from collections.abc import Sequence

from .amounts import MAX_AMOUNT, numbers
from .rows import Rows


def read_figures(
    rows: Rows, roles: Sequence[str], money: Sequence[str], fractions: Sequence[str] = ("weight", "rate")
) -> tuple[dict[str, str], dict[str, str]]:
    """For each role, the SQL of its figure, and that of its first column as the file has it."""
    parts = {role: rows.parts(role) or [role] for role in roles}
    written = numbers(rows, [part for own in parts.values() for part in own], fractions)
    figure = {role: _added(own, written) for role, own in parts.items()}
    if scale := rows.settings.scale:
        for role in money:
            figure[role] = f"({figure[role]} * {scale!r}::DOUBLE)"
            problem = f"is beyond the limit of {MAX_AMOUNT:g} with {rows.entry}.scale. Check both"
            rows.refuse(f"abs({figure[role]}) > {MAX_AMOUNT}", role, problem)
    return figure, written


def _added(parts: Sequence[str], written: dict[str, str]) -> str:
    """An empty cell adds nothing, unless all are empty."""
    if len(parts) == 1:
        return written[parts[0]]
    total = "".join(f" {'-' if '_minus' in part else '+'} coalesce({written[part]}, 0)" for part in parts)
    largest = f"greatest({', '.join(f'abs({written[part]})' for part in parts)})"
    return without_residue(f"(0 {total} + 0 * {largest})", largest)


def without_residue(total: str, largest: str) -> str:
    """Entries that cancel leave a rounding error, which must not be fitted as a tiny claim."""
    return f"if(abs({total}) <= 1e-12 * {largest}, 0, {total})"


def exact_sum(amount: str, over: str = "") -> str:
    """Threads add in any order, and decimals give the same sum in all."""
    return f"(sum(({amount})::DECIMAL(38, 12)) {over})::DOUBLE"
