"""Texts of bare numbers: the formats of benchmark instances, and any other order."""
