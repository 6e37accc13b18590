"""Finding the units that the settings name, and saying which key a model's complaint is about."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ...text.errors import InputError
from ...text.names import name_key, nearest
from ...text.notices import ModelError
from ...text.words import listed


def bad_setting(key: str, problem: str) -> InputError:
    return InputError(f"rorac.toml: {key}: {problem}")


@contextmanager
def about(key: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise bad_setting(key, str(error)) from error


def find_unit(name: str, names: Sequence[str], key: str) -> int:
    keys = [name_key(each) for each in names]
    if name_key(name) not in keys:
        raise bad_setting(key, f'there is no unit "{name}". {suggestion(name, names)}')
    return keys.index(name_key(name))


def find_units(wanted: Sequence[str], names: Sequence[str], key: str) -> tuple[int, ...]:
    found = tuple(find_unit(name, names, key) for name in wanted)
    if len(set(found)) < len(found):
        raise bad_setting(key, "a unit is named twice. Name each once")
    return found


def suggestion(name: str, names: Sequence[str]) -> str:
    if near := nearest(name, names):
        return f'Did you mean "{near}"?'
    return f"The units are {listed(names)}." if names else ""
