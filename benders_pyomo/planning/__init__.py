"""Questions about a plan: changes to today's sites, the next best plans, losses and groups."""
