"""Programs keep working: a public name may be added, and none may go."""

import re
from importlib import import_module
from pkgutil import resolve_name

from public_names import DOCS, PINS, listed_in_the_manual, public_names


def test_no_public_name_is_gone():
    found = public_names()
    for line in PINS.read_text().splitlines():
        owner, _, names = line.partition(":")
        assert owner in found
        assert [name for name in names.split() if name not in found[owner]] == [], owner
        if owner.startswith("python"):  # arguments may be given by position
            assert found[owner][: len(names.split())] == names.split()


def test_one_page_lists_all_that_the_packages_export_and_the_manual_imports():
    listed = [resolve_name(name) for name in listed_in_the_manual()]
    packages = ("rorac", "rorac.flows", "rorac.models")
    names = [f"{package}.{name}" for package in packages for name in import_module(package).__all__]
    for page in DOCS.glob("*.md"):
        for module, imported in re.findall(
            r"^from (rorac\S*) import ([\w, ]*\w)", page.read_text("utf-8"), re.M
        ):
            names += [f"{module}.{name}" for name in imported.split(", ")]
    assert [name for name in names if resolve_name(name) not in listed] == []


def test_every_listed_name_is_pinned():
    pins = PINS.read_text()
    assert [name for name in listed_in_the_manual() if f"python {name}:" not in pins] == []
