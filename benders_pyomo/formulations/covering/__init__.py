"""The objectives that ask only whether a client has a site within a radius."""

from .coverage import Coverage
from .fewest import Fewest
from .share import Share

__all__ = ["Coverage", "Fewest", "Share"]
