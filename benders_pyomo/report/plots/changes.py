"""Who gains and who loses between two plans: as a histogram, and on the map."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.result import Result
from ...io.networks.served import roads_for_map
from ...planning.changes import Changes
from ..wording import Terms
from .charts import bin_edges
from .ground import Ground, client_sizes, key_entry, scatter
from .map import MOST_NAMES, place_labels
from .style import BLUE, INK, MUTED, RED, axes_for, figure_of, legend_above, number_axis, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNCHANGED = "#b9c0ca"


def plot_changes(changes: Changes, terms: Terms) -> "Figure":
    """How the gains and the losses are spread over the demand that has any."""
    ax, moved = axes_for(None, (7.8, 2.6)), changes.moved
    gain, weight = changes.gain[moved], 100 * changes.weight[moved]
    width = np.diff(bin_edges(np.append(gain, 0.0))[:2])[0]
    for sign, label, colour in ((-1, "Worse off", RED), (1, "Better off", BLUE)):
        if (own := sign * gain > 0).any():
            shares = np.bincount(np.ceil(sign * gain[own] / width).astype(int) - 1, weight[own])
            middles = sign * width * (np.arange(shares.size) + 0.5)
            ax.bar(middles, shares, width, color=colour, edgecolor="white", lw=0.6, label=label)
    ax.axvline(0, color=INK, lw=1)
    verb = "gained" if terms.profits else "saved"
    ax.set_xlabel(plain(f"{terms.cost.capitalize()} {verb}{terms.in_unit}", 60))
    ax.set_ylabel(f"Share of {terms.weight} (%)")
    ax.grid(False, axis="x")
    number_axis(ax.xaxis, ticks=9)
    number_axis(ax.yaxis)
    legend_above(ax)
    return figure_of(ax)


def plot_change_map(given: Result, best: Result, changes: Changes) -> "Figure":
    """The sites that open, close and stay, and each client in the colour of its change."""
    instance = best.instance
    assert instance is not None
    ground, key = Ground.of(instance), list[Any]()
    ax, sizes = ground.axes(None), client_sizes(instance)
    if roads := roads_for_map(best):
        ground.draw_roads(ax, roads)
    outcomes = {
        "Unchanged": (0, _UNCHANGED, "o"),
        "Better off": (1, BLUE, "o"),
        "Worse off": (-1, RED, "v"),
    }
    for label, (sign, colour, marker) in outcomes.items() if len(ground.clients) else ():
        if (who := np.sign(changes.gain) == sign).any():
            style: dict[str, Any] = {"marker": marker, "lw": 0, "alpha": 0.85, "zorder": 3}
            scatter(ax, ground.clients[who], s=sizes[who], c=colour, **style)
            key.append(key_entry(label, marker=marker, ms=5.5, mew=0, color=colour))
    old, new = instance.plan(given.open_sites), instance.plan(best.open_sites)
    steps = {
        "Opens": (new & ~old, "P", INK),
        "Closes": (old & ~new, "X", "white"),
        "Stays": (old & new, "s", MUTED),
    }
    size = float(np.clip(330 / np.sqrt((old | new).sum()), 8, 130))
    for label, (sites, marker, colour) in steps.items() if len(ground.sites) else ():
        if sites.any():
            style = {"marker": marker, "edgecolor": INK, "lw": 0.9, "zorder": 5}
            scatter(
                ax, ground.sites[sites], s=size * (0.55 if marker == "s" else 1), c=colour, **style
            )
            key.append(key_entry(label, marker=marker, ms=8, mfc=colour, mec=INK))
    named = np.append(np.flatnonzero(old != new), np.flatnonzero(old & new))
    if len(ground.sites) and named.size <= MOST_NAMES:
        names = [plain(instance.sites[i], 26) for i in named]
        place_labels(ax, ground.sites[named], names, named.size, ground.clients)
    legend_above(ax, 6, handles=key)
    return figure_of(ax)
