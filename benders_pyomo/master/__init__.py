"""The Pyomo master over the plan variables."""
