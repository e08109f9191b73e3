"""Capacitated facility location with split service, or with each client at one site."""

from .formulation import Capacitated
from .single_source import SingleSource

__all__ = ["Capacitated", "SingleSource"]
