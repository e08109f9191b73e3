"""The figures and tables about one result and its input, for every page that shows it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.errors import counted, some
from ..core.instance import Instance
from ..core.objectives import BACKUP, CENTER, COST, COVERAGE, FEWEST, meaning_of
from ..core.question import Question, Size
from ..core.result import SHOWN_PERCENTILES, Result, describe_method
from ..io.unsaved import stranded_clients
from ..planning.tables import cost_weights, site_table, trips, uncovered
from .plots.charts import has_progress, plot_convergence
from .verdict import is_proven
from .wording import Terms, number, percent

OPEN_SITES = "Number of sites"
_SHARES = {"Half": 0.5, "75%": 0.75, "90%": 0.9, "95%": 0.95}


def account(instance: Instance, terms: Terms) -> str:
    """The input in one line, so that a reader can tell whether it is the right one."""
    demand, clients = instance.demand, counted(instance.n_clients, "client")
    weighted = f"with a demand of {number(demand.sum(), 6)}"
    weights = "that each count once" if (demand == 1).all() else weighted
    parts = [f"{clients} {weights}", counted(instance.n_sites, "candidate site")]
    extras = ["fixed costs"] * bool(instance.has_fixed_costs)
    extras += ["capacities"] * (instance.capacities is not None)
    parts[1] += f" with {' and '.join(extras)}" * bool(extras)
    parts.append(f"{terms.cost}s in {terms.unit or 'the units of the input'}")
    return f"Based on {', '.join(parts[:-1])}, and {parts[-1]}."


def requirements(instance: Instance, terms: Terms) -> dict[str, str]:
    """The requirements that every plan had to meet, by heading."""
    counts = {"exactly": instance.p, "at least": instance.min_sites, "at most": instance.max_sites}
    limits = ", ".join(f"{word} {count:,}" for word, count in counts.items() if count is not None)
    sizes, least = getattr(instance, "sizes", ()), getattr(instance, "min_load", None)
    facts = {
        "Aim": _aim(instance, terms),
        "Sites to open": limits or "as many as serve the aim best",
        **_asked(instance, terms),
        "Kept open": some(instance.keep_open, 50),
        "Kept closed": some(instance.keep_closed, 50),
    }
    if instance.max_cost is not None:
        limit = terms.amount(instance.max_cost, 10)
        facts[terms.cost.capitalize()] = f"at most {limit} for every client"
    if instance.has_fixed_costs:
        facts["Fixed costs"] = f"{_span(instance.fixed_costs, sizes, 'fixed_cost')} per open site"
    if instance.budget is not None:
        facts["Budget"] = f"fixed costs of at most {number(instance.budget, 10)} in all"
    if least is not None:
        facts["Least load"] = f"{_span(least)} at each open site"
    if instance.capacities is None and least is not None:
        facts["Service"] = "a client may be split, or sent further, to make up a site's load"
    elif instance.capacities is None:
        best = "most profitable" if instance.maximize else "nearest"
        facts["Service"] = f"each client goes to its {best} open site, however busy that is"
    else:
        facts["Capacities"] = f"{_span(instance.capacities, sizes, 'capacity')} per site"
        single, split = "each client goes to one site", "a client may be split between sites"
        facts["Service"] = single if instance.single_source else split
    return {name: text for name, text in facts.items() if text}


def _asked(instance: Instance, terms: Terms) -> dict[str, str]:
    """The requirements that only a `Question` has."""
    if not isinstance(instance, Question):
        return {}
    changes = {
        "add": "all of today's, and exactly {:,} more",
        "close": "today's, less exactly {:,}",
        "move": "as many as today, of which at most {:,} are new",
    }
    facts = {"Open today": some(instance.today, 50)}
    if instance.change is not None:
        facts["Sites to open"] = changes[instance.change].format(getattr(instance, instance.change))
    names = some(dict.fromkeys(size.name for size in instance.sizes))
    return facts | {"Sizes": names and f"one for each open site, out of {names}"}


def _aim(instance: Instance, terms: Terms) -> str:
    whom = (
        "every client" if instance.share is None else f"{percent(instance.share, 10)} of the demand"
    )
    sites = "cheapest" if instance.has_fixed_costs else "fewest"
    total = meaning_of(instance) if terms.own_terms else terms.total
    return {
        COST: f"the {'highest' if terms.profits else 'lowest'} {total}",
        COVERAGE: f"the most {terms.weight} {terms.reach}",
        BACKUP: f"every client covered, and the most {terms.weight} {terms.reach}",
        CENTER: f"the least {terms.cost} for the worst-served client",
        FEWEST: f"the {sites} sites that bring {whom} {terms.reach}",
    }[instance.objective] + ", counting the terms that your model adds" * terms.own_terms


def _span(values: np.ndarray, sizes: Sequence[Size] = (), name: str = "") -> str:
    values = np.append(values, [getattr(size, name) for size in sizes])
    low, high = number(values.min(), 6), number(values.max(), 6)
    return low if low == high else f"{low} to {high}"


class Measure(NamedTuple):
    value: float
    is_share: bool = False


def frame(result: Result, shown: list[Result]) -> dict[str, Any]:
    """The values for ``plan.html``, about one result among those that a page shows."""
    instance, terms = result.instance, Terms.of(result)
    own = instance.notes if instance else result.notes
    return {
        "result": result,
        "instance": instance,
        "terms": terms,
        "account": account(instance, terms) if instance else "",
        "warnings": list(dict.fromkeys(text for each in shown for text in each.warnings)),
        "requirements": requirements(instance, terms) if instance else {},
        "notes": [part for note in dict.fromkeys(own) for part in note.split("; ")],
        "remarks": [note for note in result.notes if note not in own],
        "convergence": plot_convergence(result)
        if has_progress(result) and not result.estimate
        else None,
        "search": search(result),
    }


def measures(result: Result, terms: Terms) -> dict[str, Measure]:
    """The few numbers by which plans are compared, with the objective first."""
    if result.objective is None:
        return {}
    found = {terms.total_heading: Measure(result.objective)}
    if result.instance and result.instance.within is not None:
        name = f"{terms.weight.capitalize()} {terms.reach.removesuffix(' of an open site')}"
        found[name] = Measure(result.covered_share or 0.0, is_share=True)
    if not result.assignment.empty:
        cost = result.assignment["cost"].to_numpy(float)
        mean = np.average(cost, weights=cost_weights(result))
        worst = cost.min() if terms.profits else cost.max()
        found[f"Average {terms.cost}{terms.in_unit}"] = Measure(float(mean))
        found.setdefault(f"{terms.worst} {terms.cost}{terms.in_unit}", Measure(float(worst)))
    found.setdefault(OPEN_SITES, Measure(len(result.open_sites)))
    return found


def headline(result: Result, terms: Terms) -> dict[str, str]:
    """The measures as text. A total cost means least to a reader, and comes last."""
    found = measures(result, terms) if result.open_sites else {}
    figures = {name: percent(x) if share else number(x, 3) for name, (x, share) in found.items()}
    figures.pop(OPEN_SITES, None)
    if result.objective is None or not found:
        return figures
    if result.instance is None or result.instance.objective == COST:
        del figures[terms.total_heading]
        return figures | {terms.total_heading: number(result.objective, 6)}
    return {terms.total_heading: ""} | figures | {terms.total_heading: number(result.objective, 5)}


def breakdown(result: Result, terms: Terms) -> str:
    """A sentence on what the objective is made of."""
    if result.objective is None or result.instance is None or result.assignment.empty:
        return ""
    own = " The objective includes the terms that your model adds." * terms.own_terms
    if result.instance.objective != COST:
        loaded = (
            result.instance.capacities is not None
            or getattr(result.instance, "min_load", None) is not None
        )
        return (
            "Trips count only the demand that is served."
            if loaded
            else "Each client goes to its nearest open site."
        ) + own
    sites = site_table(result)
    service = (terms.rate or 1) * sites["total_cost"].sum()
    fixed = sites["fixed_cost"].sum() if "fixed_cost" in sites else 0
    rest = result.objective - service - (-fixed if terms.profits else fixed)
    each = f"each client's {terms.cost}" + (" times its demand" if terms.weight == "demand" else "")
    each += f", at a rate of {number(terms.rate, 10)}" if terms.rate else ""
    extras = []
    if fixed:
        extras.append(f"{'less' if terms.profits else 'plus'} fixed costs ({number(fixed, 6)})")
    if abs(rest) > 1e-6 * (abs(service) + abs(fixed)) + 1e-12:
        extras.append(f"plus the terms that your model adds ({number(rest, 6)})")
    amount = f" ({number(service, 6)})" if extras else ""
    return ", ".join([f"The {terms.total} is the sum of {each}{amount}", *extras]) + "."


def coverage(result: Result, terms: Terms) -> pd.DataFrame:
    """The cost within which each share of the demand is served."""
    sign = -1 if terms.profits else 1
    cost, weights = sign * result.assignment["cost"].to_numpy(float), cost_weights(result)
    within = np.quantile(cost, list(_SHARES.values()), weights=weights, method="inverted_cdf")
    heading = f"{terms.cost_heading}, at {'least' if terms.profits else 'most'}"
    shares = [f"{share} of {terms.weight}" for share in _SHARES]
    values = sign * np.append(within, cost.max()) + 0.0
    everyone = "Every client" + " that is served" * bool(
        weights.sum() < (1 - 1e-9) * _all_demand(result)
    )
    return pd.DataFrame({"For": [*shares, everyone], heading: values})


def _all_demand(result: Result) -> float:
    return 0.0 if result.instance is None else float(result.instance.demand.sum())


def assignments(result: Result, terms: Terms) -> pd.DataFrame:
    """Who goes where, the worst served first."""
    rows = result.assignment.sort_values("cost", ascending=terms.profits, kind="stable")
    table = pd.DataFrame({"Client": _text(rows["client"]), "Site": _text(rows["site"])})
    table[terms.cost_heading] = rows["cost"].to_numpy(float)
    if terms.weight == "demand":
        table["Demand"] = rows["demand"].to_numpy(float)
    if (rows["share"] < 1 - 1e-9).any():
        table["Share"] = rows["share"].to_numpy(float)
    return table


def open_sites(result: Result, terms: Terms) -> pd.DataFrame:
    """The open sites, busiest first."""
    sites = site_table(result).sort_values("load", ascending=False, kind="stable")
    names = _text(sites["site"])
    if "kept_open" in sites:
        kept = zip(names, sites["kept_open"], strict=True)
        names = [f"{name} (kept open)" if was_kept else name for name, was_kept in kept]
    sites = sites.assign(site=names, part=sites["load"] / (sites["load"].sum() or math.nan))
    if terms.load == "clients served":
        sites = sites.drop(columns="clients")
    cost = terms.cost + terms.in_unit
    sites = (
        sites.assign(size=sites["size"].map(str, na_action="ignore")) if "size" in sites else sites
    )
    headings = {
        "site": "Site",
        "size": "Size",
        "clients": "Clients",
        "load": terms.load.capitalize(),
    }
    if "capacity" in sites:
        headings |= {"capacity": "Capacity", "utilisation": "Used"}
    else:
        headings["part"] = "Share"
    headings |= {"mean_cost": f"Average {cost}", "worst_cost": f"{terms.worst} {cost}"}
    headings["fixed_cost"] = "Fixed cost"
    return sites[[name for name in headings if name in sites]].rename(columns=headings)


def loads(result: Result) -> dict[str, str]:
    """How evenly the sites are loaded, and how much room is left."""
    sites, facts = site_table(result), {}
    load = sites["load"].to_numpy()
    if load.min() < load.max():
        for name, at in (("Busiest", load.argmax()), ("Quietest", load.argmin())):
            facts[name] = f"{result.open_sites[at]}, with {number(load[at])}"
    facts["Average load"] = number(load.mean())
    if "capacity" in sites and sites["capacity"].sum() > 0:
        facts["Capacity used"] = percent(load.sum() / sites["capacity"].sum())
        facts["Full sites"] = f"{(sites['utilisation'] >= 1 - 1e-6).sum():,} of {len(sites):,}"
    clients = result.assignment["client"]
    if split := len(set(clients[clients.duplicated()])):
        facts["Split clients"] = number(split)
    return facts


def stranded(result: Result, terms: Terms) -> pd.DataFrame:
    """The clients that reach no site, the furthest first."""
    least = sorted(stranded_clients(result).items(), key=lambda item: -item[1])
    clients = result.instance.clients if result.instance else ()
    table = pd.DataFrame({"Client": [str(clients[at]) for at, _ in least]})
    costs = [cost if math.isfinite(cost) else math.nan for _, cost in least]
    if not np.isnan(costs).all():
        table[f"{terms.cost_heading} to the nearest site"] = costs
    return table


def not_covered(result: Result, terms: Terms) -> pd.DataFrame:
    """The clients beyond the radius, those with the most demand first."""
    instance, at = result.instance, uncovered(result)
    if instance is None or not at.size:
        return pd.DataFrame()
    site, cost = trips(result)
    at = at[np.lexsort((-cost[at], -instance.demand[at]))]
    table = pd.DataFrame({"Client": [str(instance.clients[j]) for j in at]})
    table["Site"] = [str(result.open_sites[i]) if i >= 0 else "none in reach" for i in site[at]]
    table[terms.cost_heading] = cost[at]
    return table.assign(Demand=instance.demand[at]) if terms.weight == "demand" else table


def scenario_values(result: Result) -> dict[str, str]:
    """How the objective varies over the scenarios, and what knowing about them is worth."""
    if (spread := result.spread) is None:
        return {}
    values = {"Mean": spread["mean"], "Standard deviation": spread["deviation"]}
    values |= {
        name.capitalize(): spread["percentiles"][at] for name, at in SHOWN_PERCENTILES.items()
    }
    values |= {"VSS": result.vss, "EVPI": result.evpi}
    return {name: number(value, 6) for name, value in values.items() if value is not None}


def search(result: Result) -> dict[str, str]:
    work = {"iteration": result.iterations, "cut": result.cuts, "node": result.nodes}
    facts = {"Status": result.status.replace("_", " ")}
    if result.status == "optimal" and not is_proven(result):
        facts["Status"] = "within the gap that was asked for"
    if result.objective is not None:
        facts["Best found"] = number(result.objective, 10)
    if result.bound is not None:
        facts["Proven bound"] = number(result.bound, 10)
    if result.gap is not None:
        facts["Gap"] = percent(result.gap)
    facts["Method"] = describe_method(result)
    facts["Work"] = ", ".join(counted(count, noun) for noun, count in work.items() if count)
    facts["Time"] = f"{number(result.seconds, 2)} s"
    return {name: text for name, text in facts.items() if text}


def _text(labels: Sequence[object] | pd.Series) -> list[str]:
    """Labels that are numbers are still names, and take no thousands separator."""
    return [str(label) for label in labels]
