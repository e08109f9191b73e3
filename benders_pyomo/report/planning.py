"""The parts of a report on money, the next best plans, the loss of a site, and groups."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import some
from ..core.objectives import COST, COVERAGE, FEWEST
from ..core.result import Result
from ..planning.tables import site_table
from .wording import Terms, number


def planning_parts(result: Result, terms: Terms) -> dict[str, Any]:
    """The values for ``planning.html``."""
    plans, groups = len(result.alternatives), _groups(result, terms)
    counts = result.occurrences
    return {
        "parts_of_total": _parts(result, terms),
        "alternatives": _alternatives(result, terms) if plans > 1 else None,
        "in_all": some((site for site in counts if counts[site] == plans), 60),
        "occurrences": pd.DataFrame(
            [(str(site), count) for site, count in counts.items() if count < plans],
            columns=["Site", f"Open in how many of the {plans:,} plans"],
        ),
        "losses": _losses(result, terms) if result.losses else None,
        "groups": groups,
        "group_shares": [name for name in groups if str(name).startswith("Covered")],
    }


def _parts(result: Result, terms: Terms) -> pd.DataFrame | None:
    """What the objective adds up, if that is more than one thing, today and under the plan."""
    if not result.open_sites:
        return None
    amounts, today = _amounts(result, terms), result.today
    if not (terms.rate or terms.own_terms or len(amounts) > 2):
        return None
    columns = {"Today": _amounts(today, terms)} if today and today.objective is not None else {}
    columns["Plan" if today else "Amount"] = amounts
    table = pd.DataFrame(columns).fillna(0.0)
    return table.loc[[*table.index.drop("Total"), "Total"]].rename_axis("Part").reset_index()


def _amounts(result: Result, terms: Terms) -> dict[str, float]:
    instance, sites, found = result.instance, site_table(result), dict[str, float]()
    if instance is None or result.objective is None:
        return {}
    fixed = math.fsum(sites.get("fixed_cost", ()))
    if instance.objective == COST:
        unit = " \N{MULTIPLICATION SIGN} ".join(["demand", terms.unit or terms.cost])
        name = "Profit from clients" if terms.profits else "Travel"
        name += f" ({unit}, at a rate of {number(terms.rate, 10)})" if terms.rate else ""
        found[name] = (terms.rate or 1) * math.fsum(sites["total_cost"])
        found |= {"Fixed costs": -fixed if terms.profits else fixed} if fixed else {}
    elif instance.objective == FEWEST:
        found["Fixed costs" if fixed else "Number of sites"] = fixed or len(sites)
    elif instance.objective == COVERAGE or instance.within is not None:
        found["Demand covered"] = (result.covered_share or 0) * math.fsum(instance.demand)
    else:
        found[f"{terms.worst} {terms.cost}"] = float(result.assignment["cost"].max())
    if terms.own_terms:
        rest = result.objective - math.fsum(found.values())
        found["Your model's terms"] = (
            0.0 if np.isclose(result.objective, result.objective - rest, 1e-12, 0) else rest
        )
    return found | {"Total": result.objective}


def _alternatives(result: Result, terms: Terms) -> pd.DataFrame:
    rows, first = [], set(result.open_sites)
    for rank, plan in enumerate(result.alternatives, 1):
        sites, behind = (
            set(plan["open_sites"]),
            abs(plan["objective"] - result.alternatives[0]["objective"]),
        )
        rows.append({
            "Plan": rank,
            "With": some((own for own in plan["open_sites"] if own not in first), 20) or None,
            "Without": some((own for own in result.open_sites if own not in sites), 20) or None,
            terms.total_heading: plan["objective"],
            "Behind plan 1": behind,
            "Relative": behind / abs(result.objective) if result.objective else None,
        })  # fmt: skip
    return pd.DataFrame(rows)


def _losses(result: Result, terms: Terms) -> pd.DataFrame:
    """The site whose loss would cost most comes first."""
    rows = sorted(result.losses, key=lambda row: -math.inf if row["loss"] is None else -row["loss"])
    unit = f" ({terms.total_unit})" if terms.total_unit else ""
    return pd.DataFrame({
        "Site": [str(row["site"]) for row in rows],
        f"Without a replacement{unit}": [row["loss"] for row in rows],
        f"With the best replacement{unit}": [row["loss_with_replacement"] for row in rows],
        "That replacement": [None if (x := row["replacement"]) is None else str(x) for row in rows],
    })  # fmt: skip


def _groups(result: Result, terms: Terms) -> pd.DataFrame:
    table = pd.DataFrame(result.groups)
    headings = {"group": "Group", "clients": "Clients"}
    headings |= {"demand": "Demand"} if terms.weight == "demand" else {}
    measures = {
        "mean_cost": f"Average{terms.in_unit}",
        "worst_cost": f"{terms.worst}{terms.in_unit}",
    }
    for name, heading in (measures | {"covered_share": "Covered"}).items():
        both = f"today_{name}" in table
        headings |= {f"today_{name}": f"{heading}, today", name: heading + ", plan" * both}
    table = table[[name for name in headings if name in table]].rename(columns=headings)
    return table.assign(Group=table["Group"].map(str)) if len(table) else table
