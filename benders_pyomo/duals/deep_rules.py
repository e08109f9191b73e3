"""The old path of `rules.deep`."""

from ..rules.deep import Adaptive, adaptive, centroid, deepest, lookahead

__all__ = ["Adaptive", "adaptive", "centroid", "deepest", "lookahead"]
