"""Costs as shortest paths in a network, found only as far as a search needs them."""
