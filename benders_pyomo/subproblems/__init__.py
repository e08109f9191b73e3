"""Each kind of subproblem, its face of optimal duals, and the cuts that a dual gives."""
