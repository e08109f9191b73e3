"""Counting the plans that a cut removes."""
