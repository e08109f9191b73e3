"""Dual rules: the choice of one dual from a face of optimal ones."""
