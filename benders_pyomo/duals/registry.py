"""The old path of `rules.registry`."""

from ..rules.registry import RULES, find_rule

__all__ = ["RULES", "find_rule"]
