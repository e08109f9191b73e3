"""Comparing a given plan, such as today's, with the optimum."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Unpack

from ..api import cost_of_plan, is_decomposed, solve
from ..core.declaration import with_keywords_of
from ..core.errors import InputError, some
from ..core.instance import Instance
from ..core.options import Options, SolveKeywords
from ..core.result import Result, share_text


@dataclass(frozen=True, repr=False, kw_only=True)
class Evaluation:
    """A given plan and the best one found.

    Attributes:
        sites: The given plan's open sites.
        given: The best service from those sites; infeasible if they cannot serve everyone.
        best: The best plan found.
        violations: The constraints that the given plan breaks. It is costed without them.
    """

    sites: list[Hashable]
    given: Result
    best: Result
    violations: list[str]

    @property
    def improvement(self) -> float | None:
        """How much better the best plan is. A plan with violations may make this negative."""
        if self.given.objective is None or self.best.objective is None:
            return None
        difference = self.given.objective - self.best.objective
        return 0.0 - difference if self.best.maximize else difference

    @property
    def to_open(self) -> list[Hashable]:
        """The best plan's sites that the given plan lacks."""
        given = set(self.sites)
        return [site for site in self.best.open_sites if site not in given]

    @property
    def to_close(self) -> list[Hashable]:
        """The given plan's sites that the best plan closes."""
        best = set(self.best.open_sites)
        return [site for site in self.sites if best and site not in best]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``benders evaluate --json`` prints."""
        given: dict[str, Any] = {"objective": self.given.objective, "open_sites": self.sites}
        if self.given.covered_share is not None:
            given["covered_share"] = self.given.covered_share
        return {
            "given": given | {"violations": self.violations, "message": self.given.message},
            "best": self.best.to_dict(),
            "improvement": self.improvement,
            "to_open": self.to_open,
            "to_close": self.to_close,
        }

    def __repr__(self) -> str:
        best = "optimum" if self.best.status in ("optimal", "infeasible") else "best found"
        rows = [("given plan", _summary(self.given)), *(("breaks", v) for v in self.violations)]
        rows.append((best, _summary(self.best)))
        rows += [
            ("warning", text) for text in dict.fromkeys(self.given.warnings + self.best.warnings)
        ]
        if (gain := self.improvement) is not None:
            share = f" ({gain / abs(self.given.objective):.2%})" if self.given.objective else ""
            rows.append(("improvement", f"{gain:.12g}{share}"))
        old, new = self.given.covered_share, self.best.covered_share
        if old is not None and new is not None:
            rows.append(("covered", f"from {share_text(old)} to {share_text(new)}"))
        changes = {"open": self.to_open, "close": self.to_close}
        rows += [(verb, some(sites, 30)) for verb, sites in changes.items() if sites]
        return "\n".join(f"{name:<12} {text}" for name, text in rows)


def _summary(result: Result) -> str:
    if result.objective is None:
        return f"{result.status}: {result.message}" if result.message else result.status
    text = f"{result.objective:.15g} with {some(result.open_sites, 30)}"
    gap = "" if result.gap is None else f", gap {result.gap:.2%}"
    return text if result.status == "optimal" else f"{text} ({result.status}{gap})"


@with_keywords_of(Options)
def evaluate(
    instance: Instance, plan: Iterable[Hashable], **options: Unpack[SolveKeywords]
) -> Evaluation:
    """Cost a given plan, and solve for the best one.

    Args:
        instance: The location problem.
        plan: The labels of the given plan's open sites.
        **options: The keywords of `solve`. Limits apply to the search for the best plan.
    """
    if not isinstance(instance, Instance):
        raise InputError("evaluate needs a location instance, whose sites the plan names")
    settings, opened = Options.from_keywords(options), instance.plan(plan)
    if not opened.any():
        raise InputError("the plan to evaluate opens no site")
    sites, (given, violations) = (
        list(instance.labels(opened)),
        cost_of_plan(instance, opened, settings),
    )
    usable = given.objective is not None and not violations and is_decomposed(instance)
    start: SolveKeywords = {"start": sites} if usable else {}
    best = solve(instance, **start | options)
    return Evaluation(sites=sites, given=given, best=best, violations=violations)
