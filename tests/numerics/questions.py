"""Planning questions with their options crossed, against every plan and every choice of sizes.

    python -m tests.numerics.questions SEEDS [FIRST SEED]

That draws up to five options at a time. The reference uses nothing of the solver: clients go to
their nearest sites or, where loads matter, by a small program that SciPy solves.
"""

import sys
from contextlib import suppress
from itertools import combinations, product
from random import Random

import numpy as np
import pyomo.core as pyo
import pytest
from scipy.optimize import LinearConstraint, milp

import benders_pyomo as bp

SITES, CLIENTS = 5, 6
TODAY = [0, 2, 3]

# Each option gives keywords. Those in capitals are not the instance's.
OPTIONS = {
    "today": lambda rng: {"today": TODAY},
    "add": lambda rng: {"today": TODAY[:2], "add": rng.randint(0, 2)},
    "close": lambda rng: {"today": TODAY, "close": rng.randint(0, 2)},
    "move": lambda rng: {"today": TODAY, "move": rng.choice([0, 1, 1, 1, 3])},
    "rate": lambda rng: {"rate": rng.choice([0.35, 4])},
    "sizes": lambda rng: {
        "capacities": 14,
        "sizes": [
            (site, name, room + rng.randint(0, 6), cost + rng.randint(0, 9))
            for site in rng.sample(range(SITES), 2)
            for name, room, cost in (("small", 4, 0), ("large", 15, 20))
        ],
    },
    "min_load": lambda rng: {"min_load": rng.randint(2, 8)},
    "best": lambda rng: {"BEST": rng.choice([2, 4, 4, 12])},
    "losses": lambda rng: {"LOSSES": True},
    "groups": lambda rng: {"groups": [rng.choice("ab") for _ in range(CLIENTS)]},
    "times": lambda rng: {"times": 2, "within": 22},
    "backup": lambda rng: {"objective": "backup", "within": 22},
    "coverage": lambda rng: {"objective": "coverage", "within": 10},
    "fewest": lambda rng: {"objective": "fewest", "within": 20},
    "share": lambda rng: {"objective": "fewest", "within": 12, "share": 0.6},
    "center": lambda rng: {"objective": "center"},
    "capacities": lambda rng: {"capacities": [rng.randint(5, 16) for _ in range(SITES)]},
    "single_source": lambda rng: {"capacities": rng.randint(9, 15), "single_source": True},
    "fixed_costs": lambda rng: {"fixed_costs": [rng.randint(1, 40) for _ in range(SITES)]},
    "budget": lambda rng: {"fixed_costs": rng.sample(range(5, 30), SITES), "budget": 50},
    "max_cost": lambda rng: {"max_cost": 24},
    "kept": lambda rng: {"keep_open": [0], "keep_closed": [4]},
    "forbidden": lambda rng: {"FORBIDDEN": True},
    "profits": lambda rng: {"maximize": True},
    "model": lambda rng: {"MODEL": rng.choice([0, 3])},
}
OBJECTIVES = ("backup", "coverage", "fewest", "share", "center")
LOADS = ("sizes", "min_load", "capacities", "single_source")
REFUSED = {
    frozenset(pair)
    for pair in [
        *combinations(("add", "close", "move"), 2),
        *product(("rate", "profits"), OBJECTIVES),
        *product(("times", "backup", "center"), LOADS),
        *(("times", other) for other in ("rate", "profits", "center")),
        ("profits", "max_cost"),
    ]
}


def exclude_each_other(names):
    """A keyword has one value, so the objectives cannot be crossed with each other."""
    return sum(name in OBJECTIVES for name in names) > 1


def drawn(names, seed):
    rng, given = Random(f"{seed} {names}"), {}
    for name in names:
        given |= OPTIONS[name](rng)
    if "times" in given:
        given.setdefault("objective", rng.choice(["coverage", "fewest"]))
    costs = np.array([[rng.randint(0, 29) for _ in range(SITES)] for _ in range(CLIENTS)], float)
    if given.pop("FORBIDDEN", False):
        costs[[rng.randrange(CLIENTS) for _ in range(7)], rng.choices(range(SITES), k=7)] = np.inf
    given["demand"] = [rng.choice([0, 1, 2, 3, 5, 7]) for _ in range(CLIENTS - 1)] + [4]
    free = given.get("objective") == "fewest" or "budget" in given
    free |= given.get("objective", "cost") == "cost" and "fixed_costs" in given
    free |= given.get("objective") == "backup" and "MODEL" not in given
    if not given.keys() & {"add", "close", "move"} and not (free and rng.random() < 0.7):
        given["p"] = rng.randint(2, 3)
    return costs, given


class Reference:
    def __init__(self, costs, given):
        self.costs, self.given, self.objective = costs, given, given.get("objective", "cost")
        self.demand, self.get = np.array(given["demand"], float), given.get
        self.fixed = np.array(given.get("fixed_costs", [0] * SITES), float)
        self.sign = -1 if self.objective in ("coverage", "backup") or self.get("maximize") else 1
        self.allowed = (costs <= given.get("max_cost", np.inf)) & np.isfinite(costs)

    def is_counted(self, plan):
        today, get = set(self.get("today", ())), self.get
        if get("add") is not None:
            return today <= plan and len(plan) == len(today) + get("add")
        if get("close") is not None:
            return plan <= today and len(plan) == len(today) - get("close")
        if get("move") is not None:
            return len(plan) == len(today) and len(plan - today) <= get("move")
        as_today = today and "budget" not in self.given and self.objective != "fewest"
        as_today = as_today and not (self.objective == "cost" and "fixed_costs" in self.given)
        return len(plan) == get("p", len(today) if as_today else len(plan))

    def ranked(self):
        """Every plan with its minimised value, the best first."""
        plans = (set(own) for size in range(SITES) for own in combinations(range(SITES), size + 1))
        kept = (own for own in plans if set(self.get("keep_open", ())) <= own)
        plans = [own for own in kept if self.is_counted(own)]
        plans = [own for own in plans if not own & set(self.get("keep_closed", ()))]
        found = [(x, own) for own in plans if (x := self.value(own)) is not None]
        if self.objective == "backup" and "budget" not in self.given:
            found = [pair for pair in found if len(pair[1]) == min(len(own) for _, own in found)]
        return sorted(found, key=lambda pair: pair[0])

    def value(self, plan, built=None, budget=True):
        """`built` has the sizes that are decided."""
        sites, values, sizes = sorted(plan), [], self.get("sizes", [])
        if "MODEL" in self.given and {1, 2} <= plan:
            return None
        rooms = np.broadcast_to(self.get("capacities", np.inf), SITES)
        ways = [
            [s[2:] for s in sizes if s[0] == i and (built or {}).get(i, s[1]) == s[1]]
            or [(rooms[i], self.fixed[i])]
            for i in sites
        ]
        for choice in product(*ways):
            room, fixed = np.array(choice).T
            service = self.service(sites, room)
            if service is not None and (not budget or fixed.sum() <= self.get("budget", np.inf)):
                counts = self.objective == "fewest" and not (self.fixed.any() or sizes)
                price = (
                    len(sites) if counts else fixed.sum() * (self.objective in ("cost", "fewest"))
                )
                values.append(service + price + self.get("MODEL", 0) * (3 in plan))
        return min(values, default=None)

    def service(self, sites, room):
        costs, allowed, demand = self.costs[:, sites], self.allowed[:, sites], self.demand
        objective, share = self.objective, self.get("share")
        if (objective in ("cost", "center") or "max_cost" in self.given) and not allowed.any(
            1
        ).all():
            return None
        usable = (
            allowed if objective in ("cost", "center") else allowed & (costs <= self.get("within"))
        )
        if "capacities" in self.given or "min_load" in self.given:
            return self.by_program(np.where(usable, costs, 0), usable, room)
        nearest, counts = np.where(usable, costs, np.inf).min(axis=1), usable.sum(axis=1)
        enough = counts >= self.get("times", 1)
        if objective == "backup":
            return -demand @ (counts > self.get("times", 1)) if enough.all() else None
        if objective == "fewest":
            return (
                0
                if (demand @ enough >= share * demand.sum() - 1e-9 if share else enough.all())
                else None
            )
        if objective == "cost":
            return self.get("rate", 1) * demand @ nearest
        return nearest.max() if objective == "center" else -demand @ enough

    def by_program(self, costs, usable, room):
        count, demand, share = room.size, self.demand, self.get("share")
        weight, everyone = demand.repeat(count), self.objective != "coverage" and not share
        gain = {"cost": self.get("rate", 1) * costs.ravel(), "coverage": -1, "fewest": 0}
        rows = [
            LinearConstraint(np.kron(np.eye(CLIENTS), np.ones(count)), everyone, 1),
            LinearConstraint(np.kron(demand, np.eye(count)), self.get("min_load", 0), room),
            LinearConstraint(weight, (share or 0) * demand.sum() - 1e-9),
        ]
        how = {"integrality": int(self.get("single_source", 0)), "options": {"mip_rel_gap": 0}}
        found = milp(
            weight * gain[self.objective], constraints=rows, bounds=(0, usable.ravel()), **how
        )
        return found.fun if found.success else None


def solved(costs, given, **options):
    def extend(model):
        model.apart = pyo.Constraint(expr=model.z[1] + model.z[2] <= 1)
        model.objective.expr += model.objective.sense * given["MODEL"] * model.z[3]

    own = {name: value for name, value in given.items() if name.islower()}
    question = bp.Question.from_matrix(-costs if given.get("maximize") else costs, **own)
    asked = {"best": given.get("BEST"), "losses": given.get("LOSSES", False)}
    return bp.solve(question, model=extend if "MODEL" in given else None, **asked, **options)


def near(value, sign=1):
    return None if value is None else pytest.approx(sign * value, rel=1e-8, abs=1e-7)


def check(names, seed, **options):
    costs, given = drawn(names, seed)
    result, reference = solved(costs, given, **options), Reference(costs, given)
    ranked, sign, plan = reference.ranked(), reference.sign, set(result.open_sites)
    assert result.status == ("optimal" if ranked else "infeasible")
    if not ranked:
        assert result.message
        return result
    built = dict(zip(result.open_sites, result.sizes, strict=False))
    assert result.objective == near(ranked[0][0], sign)
    assert result.objective == near(reference.value(plan, built), sign)
    assert plan in [own for _, own in ranked]
    if "BEST" in given:
        plans = [set(own["open_sites"]) for own in result.alternatives]
        values = [own["objective"] for own in result.alternatives]
        assert values == [near(value, sign) for value, _ in ranked[: given["BEST"]]]
        assert values == [near(reference.value(own), sign) for own in plans]
        assert len(set(map(frozenset, plans))) == len(plans) and all(
            map(reference.is_counted, plans)
        )
    if "today" in given and (now := reference.value(set(given["today"]), budget=False)) is not None:
        assert result.today.objective == near(now, sign) and not result.changes["violations"]
        assert result.changes["improvement"] == near(now - ranked[0][0])
    for row in result.losses:
        rest, others = (
            plan - {row["site"]},
            set(range(SITES)) - plan - set(given.get("keep_closed", ())),
        )
        replaced = [x for new in others if (x := reference.value(rest | {new}, built)) is not None]
        alone = reference.value(rest, built) if rest else None
        for name, value in (
            ("loss", alone),
            ("loss_with_replacement", min(replaced, default=None)),
        ):
            assert row[name] == near(None if value is None else value - ranked[0][0])
    assert len(result.losses) == len(plan) * ("LOSSES" in given)
    _check_service(result, reference)
    return result


def _check_service(result, reference):
    rows, given = result.assignment, reference.given
    served = rows["demand"] * rows["share"]
    assert rows["demand"].tolist() == reference.demand[rows["client"].to_numpy(int)].tolist()
    loads = served.groupby(rows["site"]).sum().reindex(result.open_sites, fill_value=0)
    assert (loads >= given.get("min_load", 0) - 1e-7).all()
    if reference.objective in ("coverage", "backup") and "MODEL" not in given:
        assert result.covered_share * reference.demand.sum() == near(result.objective)
    assert {row["group"] for row in result.groups} == set(given.get("groups", ()))
    for row in result.groups:
        own = np.array([given["groups"][client] == row["group"] for client in rows["client"]], bool)
        if served[own].sum() > 0:
            assert row["mean_cost"] == near(np.average(rows["cost"][own], weights=served[own]))
            assert row["worst_cost"] == rows["cost"][own].agg(
                "min" if given.get("maximize") else "max"
            )


def main(count, first=0):
    checked = wrong = 0
    for seed in range(int(first), int(first) + int(count)):
        names = Random(seed).sample(sorted(OPTIONS), 3 + seed % 3)
        if exclude_each_other(names) or REFUSED & set(map(frozenset, combinations(names, 2))):
            continue
        checked, wrong = checked + 1, wrong + 1
        with suppress(AssertionError):
            check(names, seed)
            wrong -= 1
            continue
        print(f"wrong: {names}, {seed}", flush=True)
    print(f"{wrong} of {checked} are wrong")
    return wrong


if __name__ == "__main__":
    sys.exit(bool(main(*sys.argv[1:])))
