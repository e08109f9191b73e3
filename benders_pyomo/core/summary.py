"""The lines of a printed result on today's plan, the alternatives, the losses and the groups."""

from collections.abc import Iterator
from typing import Any

from .errors import counted, some

_MOST_ROWS = 20

Line = tuple[str, str]


def planning_lines(result: Any) -> Iterator[Line]:
    if result.today is not None and result.changes is not None:
        yield from _changes(result.today, result.changes)
    first = set(result.open_sites)
    for rank, plan in enumerate(result.alternatives[1:], 2):
        new = [site for site in plan["open_sites"] if site not in first]
        old = [site for site in result.open_sites if site not in plan["open_sites"]]
        steps = [f"{verb} {some(own)}" for verb, own in (("with", new), ("without", old)) if own]
        yield f"plan {rank}", f"{plan['objective']:.15g}, {' and '.join(steps)}"
    if len(result.alternatives) > 1:
        counts = (f"{site} in {count}" for site, count in result.occurrences.items())
        yield "occurrences", some(counts, 30)
    yield from _limited("losing", [_loss(row) for row in result.losses])
    yield from _limited("group", [_group(row) for row in result.groups])


def _changes(today: Any, changes: dict[str, Any]) -> Iterator[Line]:
    if today.objective is None:
        yield "today", f"{today.status}: {today.message}".removesuffix(": ")
    else:
        yield "today", f"{today.objective:.15g} with {counted(len(today.open_sites), 'site')}"
    yield from (("today breaks", text) for text in changes["violations"])
    yield from (
        (verb, some(own, 30)) for verb in ("open", "close") if (own := changes[f"to_{verb}"])
    )
    if (gain := changes["improvement"]) is None:
        return
    share = f" ({abs(gain / today.objective):.2%})" if today.objective and gain else ""
    yield (
        "change",
        f"{abs(gain):.12g}{share} {'worse' if gain < 0 else 'better'}" if gain else "none",
    )
    for name, kind in (("better off", "gain"), ("worse off", "loss")):
        if count := changes[f"clients_with_{kind}"]:
            text = (
                f"{counted(count, 'client')} with a demand of {changes[f'demand_with_{kind}']:.8g}"
            )
            mean, most = (changes[f"{size}_{kind}"] for size in ("mean", "largest"))
            yield (
                name,
                text + (f", by {mean:.4g} on average and {most:.4g} at most" if mean else ""),
            )


def _loss(row: dict[str, Any]) -> str:
    alone = "leaves no plan" if row["loss"] is None else f"costs {row['loss']:.10g}"
    if row["replacement"] is None:
        return f"{row['site']} {alone}, and no site can replace it"
    instead = f"with {row['replacement']} instead, {row['loss_with_replacement']:.10g}"
    return f"{row['site']} {alone}; {instead}"


def _group(row: dict[str, Any]) -> str:
    styles = {"mean_cost": ".4g", "worst_cost": ".4g", "covered_share": ".1%"}
    parts = [
        f"{name.partition('_')[0]} {row[name]:{style}}"
        + ("" if (old := row.get(f"today_{name}")) is None else f" (today {old:{style}})")
        for name, style in styles.items()
        if row.get(name) is not None
    ]
    return f"{row['group']}: {', '.join(parts) or 'not served'}"


def _limited(name: str, texts: list[str]) -> Iterator[Line]:
    yield from ((name, text) for text in texts[:_MOST_ROWS])
    if len(texts) > _MOST_ROWS:
        yield "", f"and {len(texts) - _MOST_ROWS:,} more; --json gives them all"
