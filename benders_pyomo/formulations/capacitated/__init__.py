"""Capacitated facility location with split service."""

from .formulation import Capacitated
from .single_source import SingleSource

__all__ = ["Capacitated", "SingleSource"]
