"""Single sourcing: a tree on the bound of 0/1 knapsacks, first over the sites, then the clients."""

from .tree import PackingTree

__all__ = ["PackingTree"]
