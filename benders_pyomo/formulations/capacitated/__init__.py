"""Capacitated facility location with split service."""

from .formulation import Capacitated

__all__ = ["Capacitated"]
