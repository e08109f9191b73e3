"""Subproblems, their optimal duals, the rules that pick one, and the cuts that result."""
