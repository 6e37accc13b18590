"""The settings of a workspace."""

from .root import Settings

__all__ = ["Settings"]
