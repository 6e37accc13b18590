"""Matches one file's codes for the units with the other's names, through the policy numbers."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from ...text.names import name_key
from ...text.words import listed
from .entry import Guess

# The share of a code's claims that must bear one name for the two to be the same unit.
_AGREEMENT = 0.9


def match_codes(entries: list[Guess]) -> None:
    policies = [guess for guess in entries if guess.section == "policies" and guess.column("unit")]
    for claims in (guess for guess in entries if guess.section == "claims" and _units(guess)):
        known = {name_key(unit) for guess in policies for unit in _units(guess)}
        if policies and _units(policies[0]) and known.isdisjoint(map(name_key, _units(claims))):
            _match(policies, claims)


def _units(guess: Guess) -> list[str]:
    column, names = guess.column("unit"), guess.keys.get("units", {})
    return sorted(names.get(text, text) for text in column.values if text) if column else []


def _rows(guess: Guess) -> Iterator[tuple[str, str]]:
    """The policy number and the unit of each row."""
    if (policy := guess.column("policy")) and (unit := guess.column("unit")):
        yield from zip(policy.keys, (unit.values[code] for code in unit.codes), strict=True)


def _match(policies: list[Guess], claims: Guess) -> None:
    unit_of = dict(row for guess in policies for row in _rows(guess))
    pairs = [(unit, unit_of[policy]) for policy, unit in _rows(claims) if policy in unit_of]
    coded, named = claims, policies[0]
    if len(policies) == 1 and max(map(len, _units(named))) <= max(map(len, _units(coded))):
        coded, named, pairs = named, coded, [(code, name) for name, code in pairs]
    names: dict[str, Counter[str]] = defaultdict(Counter)
    for code, name in pairs:
        names[code][name] += 1
    commonest = {code: seen.most_common(1)[0] for code, seen in sorted(names.items())}
    found = {
        code: name for code, (name, count) in commonest.items() if count >= _AGREEMENT * names[code].total()
    }
    if len(found) < len(names) / 2 or len(set(found.values())) < len(found) / 2:
        header = claims.columns["unit"]
        claims.columns["unit"] = ""
        claims.remarks.append(
            f'Each claim takes its unit from its policy: "{header}" sorts the book otherwise.'
        )
        return
    unmatched = [code for code in _units(coded) if code not in found]
    if found:
        coded.keys["units"] = found
        coded.remarks.append("The units' codes and names were matched through the policy numbers.")
    if unmatched:
        coded.to_do.append(
            f'name the units {listed(unmatched, 30)}, as in units = {{ "{unmatched[0]}" = "NAME" }}. '
            f"The {named.section} have: {listed(_units(named), 30)}."
        )
