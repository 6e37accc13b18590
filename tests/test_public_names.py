"""Programs keep working: a public name may be added, and none may go."""

from pathlib import Path

from public_names import public_names


def test_no_public_name_is_gone():
    found = public_names()
    for line in Path(__file__).with_name("public_names.txt").read_text().splitlines():
        owner, _, names = line.partition(":")
        assert owner in found
        assert [name for name in names.split() if name not in found[owner]] == [], owner
        if owner.startswith("python"):  # arguments may be given by position
            assert found[owner][: len(names.split())] == names.split()
