"""Files with one column of amounts, and another that says what each amount is."""

from dataclasses import replace

from ...text.words import listed
from .cells import Column
from .entry import Guess
from .tables import Table
from .words import meaning_of

# Of a value's ideas, the first here is what its amounts are.
_KINDS = {
    "premium": "premium",
    "reserve": "reserve",
    "recovery": "recovery",
    "incurred": "incurred report",
    "paid": "paid",
    "loss": "loss claim",
}
_MOST_VALUES = 12


def measure_column(table: Table) -> tuple[Column, dict[str, list[str]]] | None:
    """A column with values such as Paid, Incurred and Premium, and its values of each kind."""
    for column in table.columns:
        if 1 < len(column.texts) <= _MOST_VALUES and not column.meaning.has("status"):
            kinds: dict[str, list[str]] = {}
            for text in column.texts:
                meaning = meaning_of(text)
                kind = next((kind for kind, ideas in _KINDS.items() if meaning.has(ideas)), None)
                if kind and not meaning.has("count number ratio"):
                    kinds.setdefault(kind, []).append(text)
            if len(kinds) > 1 and 2 * sum(map(len, kinds.values())) >= len(column.texts):
                return column, kinds
    return None


def by_measure(guess: Guess) -> list[Guess]:
    """Totals become an entry for each kind of amount. In a list of claims the kinds are pointed out."""
    found = measure_column(guess.table) if guess.section in ("claims", "totals") else None
    if found is None:
        return [guess]
    column, kinds = found
    said = f'"{column.header}" has {listed(column.texts)}'
    if guess.section == "totals":
        return _totals_by_kind(guess, column, kinds, said)
    if "premium" in kinds:
        guess.keys["only"] = {column.header: [text for text in column.texts if text not in kinds["premium"]]}
        said += ". The premiums are left out: read them under [data.policies], with `only`"
    guess.doubts.append(f"{said}. Check that the amounts of these kinds add up, or choose some with `only`.")
    return [guess]


def _totals_by_kind(guess: Guess, column: Column, kinds: dict[str, list[str]], said: str) -> list[Guess]:
    amount = guess.columns.get("incurred") or guess.columns.get("paid")
    keys = {role: header for role, header in guess.columns.items() if role not in ("incurred", "paid")}
    values = {"incurred": kinds.get("incurred") or kinds.get("loss"), "paid": kinds.get("paid")}
    values["premium"] = kinds.get("premium") if amount else None
    entries = []
    for role, (first, *_) in ((role, texts) for role, texts in values.items() if texts):
        entry = replace(guess, keys={**guess.keys, "only": {column.header: first}}, columns=dict(keys))
        entry.to_do, entry.doubts, entry.remarks, entry.offers = [], [], [], {}
        if amount:
            entry.columns[role] = amount
        else:
            entry.keys["triangle"] = role
        entries.append(entry)
    if not entries:
        guess.to_do.append(f"{said}. Choose one with `only`.")
        return [guess]
    settled = ("check `triangle`", "If it is paid", "is a year's total")
    entries[0].doubts = [doubt for doubt in guess.doubts if not any(text in doubt for text in settled)]
    entries[0].to_do = [f"{note} Add it to each entry of this file." for note in guess.to_do]
    if len(entries) < len(column.texts):
        read = listed(entry.keys["only"][column.header] for entry in entries)
        entries[0].doubts.append(f"{said}. Check that {read} are the ones to read.")
    return entries
