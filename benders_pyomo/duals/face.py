"""The old path of `subproblems.face`."""

from ..subproblems.face import DualRule, Face

__all__ = ["DualRule", "Face"]
