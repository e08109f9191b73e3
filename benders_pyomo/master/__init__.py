"""The Pyomo master, the undecomposed models on top of it, and the solvers that take them."""
