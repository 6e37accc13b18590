"""Finds the packages, which `pyproject.toml` cannot do for folders that install under another name."""

from setuptools import find_packages, setup

setup(packages=["rorac", *(f"rorac.{name}" for name in find_packages(exclude=["benchmarks*", "tests*"]))])
