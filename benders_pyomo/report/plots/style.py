"""The look that all plots share, with its fonts and colours, and saving a plot.

Nothing here touches pyplot's state.
"""

import logging
import os
import unicodedata
import warnings
from contextlib import suppress
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.atomic import write_bytes
from ...core.errors import InputError, require, some
from ...core.result import Result
from ...planning.tables import positions
from ..wording import number, printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from matplotlib.ticker import Formatter

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b5b95", "#7a7a2e")
BLUE, RED, GREEN = COLOURS[:3]
INK, MUTED, FAINT = "#1c2430", "#5b6675", "#e3e7ec"
FORMATS = ("png", "svg", "pdf")
_DOTS_PER_INCH = 160
_NO_TYPE_3: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}  # which publishers reject
_log = logging.getLogger(__name__)


def add_fallback_fonts(artist: "Artist") -> list[str]:
    """Give each text in a figure or axes the fonts that it needs. Returns the letters none has."""
    from matplotlib.font_manager import findfont
    from matplotlib.text import Text

    missing: set[str] = set()
    for text in artist.findobj(Text):
        if not text.get_visible() or text.get_text().isascii():
            continue
        lacking = {c for c in text.get_text() if _is_drawn(c)}
        font = text.get_fontproperties().copy()
        for family in (families := list(text.get_fontfamily())):
            font.set_family(family)
            lacking -= _letters_in(findfont(font))
        while lacking:
            family, letters = max(_installed().items(), key=lambda one: len(lacking & one[1]))
            if not lacking & letters:
                break
            families.append(family)
            lacking -= letters
        text.set_fontfamily(families)
        missing |= lacking
    return sorted(missing)


def _is_drawn(letter: str) -> bool:
    return not letter.isascii() and unicodedata.category(letter) != "Cf"


@cache
def _letters_in(file: str) -> frozenset[str]:
    """The letters of a font. There are none if it is missing, damaged, or only bitmaps."""
    from matplotlib.font_manager import get_font

    with suppress(OSError, RuntimeError):
        if (font := get_font(file)).scalable:
            return frozenset(map(chr, font.get_charmap()))
    return frozenset()


@cache
def _installed() -> dict[str, frozenset[str]]:
    """The letters of each family, those without serifs first.

    Matplotlib keeps its list of fonts on disk, and does not see those installed since.
    """
    from matplotlib import get_data_path
    from matplotlib.font_manager import findSystemFonts, fontManager

    for file in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(Exception):  # as matplotlib itself skips any font that it cannot read
            fontManager.addfont(file)
    # A fallback font often has one weight only, so silence the warning about that.
    logging.getLogger("matplotlib.font_manager").addFilter(
        lambda record: "Failed to find font weight" not in str(record.msg)
    )
    files: dict[str, str] = {}
    for font in sorted(
        fontManager.ttflist,
        key=lambda f: ("Sans" not in f.name, f.name, f.style != "normal", f.weight != 400),
    ):
        for_mathematics = Path(font.fname).is_relative_to(get_data_path())
        boxes = "lastresort" in font.name.lower().replace(" ", "")
        if font.name == "DejaVu Sans" or not (for_mathematics or boxes):
            files.setdefault(font.name, font.fname)
    return {name: _letters_in(file) for name, file in files.items()}


def new_figure(rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (7, 4)) -> "Figure":
    """A figure, `size` inches wide and high, whose `axes` are in the shared style."""
    figure = _figure_class()(figsize=size, layout="compressed", facecolor="white")
    for axes in figure.subplots(rows, columns, squeeze=False).flat:
        axes.set_prop_cycle(color=COLOURS)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(MUTED)
        axes.tick_params(which="both", colors=MUTED, labelsize=9)
        axes.grid(color=FAINT, linewidth=0.8)
        axes.set(axisbelow=True, facecolor="white")
        for label in (axes.xaxis.label, axes.yaxis.label):
            label.set(color=INK, fontsize=10)
    return figure


def axes_for(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    """The caller's axes, or those of a new figure."""
    return new_figure(size=size).axes[0] if ax is None else ax


def figure_of(ax: "Axes") -> "Figure":
    """The figure of axes that are finished, with fonts for their letters."""
    add_fallback_fonts(ax)
    return cast("Figure", ax.figure.figure)  # axes in a subfigure are two steps from the figure


def legend_above(ax: "Axes", columns: int = 3, **options: Any) -> None:
    """A legend in a row over the axes, where it covers no data."""
    style = {"frameon": False, "fontsize": 9, "labelcolor": INK, "columnspacing": 1.2}
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2, "borderpad": 0.1}
    settings: dict[str, Any] = style | place | options
    ax.legend(ncols=columns, handlelength=1.5, handletextpad=0.5, **settings)


def plain(label: object, limit: int = 40) -> str:
    """Escape a user's label, so that matplotlib neither reads it as mathtext nor hides it."""
    text = printable(label)
    if len(text) > limit:  # similar labels tend to differ at their ends
        text = f"{text[: limit - 1 - limit // 3]}\N{HORIZONTAL ELLIPSIS}{text[-(limit // 3) :]}"
    return ("\N{ZERO WIDTH SPACE}" if text.startswith("_") else "") + text.replace("$", r"\$")


def wrapped(heading: str) -> str:
    """A heading for a short axis, with its unit on a line of its own."""
    return plain(heading, 70).replace(" (", "\n(", len(heading) > 30)


def number_ticks() -> "Formatter":
    """Tick labels in full, with thousands separators, for a linear or a logarithmic axis."""
    from matplotlib.ticker import FuncFormatter

    return FuncFormatter(lambda value, _: number(float(value), 10))


def number_axis(axis: "Axis", *, integer: bool = False, ticks: int = 5) -> None:
    """Give a linear axis a few round ticks, written in full."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=integer, min_n_ticks=2))
    axis.set_major_formatter(number_ticks())


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Write a figure atomically, as PNG, SVG or PDF according to the suffix.

    Args:
        figure: What a plot function returned.
        path: The file to write.
    """
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"cannot save a plot as {path}: end the name in .png, .svg or .pdf")
    write_bytes(path, figure_bytes(figure, kind))


def figure_bytes(figure: "Figure", kind: str, *, warn: bool = True) -> bytes:
    """The figure in one of `FORMATS`. SVG keeps text as text, so the viewer's fonts draw it."""
    from matplotlib import rc_context

    if (missing := add_fallback_fonts(figure)) and warn and kind != "svg":
        _log.warning(
            "no installed font that a plot can use has %s, so it shows boxes. "
            "Install one, such as Noto Sans for that script. SVG and HTML keep the text.",
            some(missing),
        )
    buffer = BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    settings: dict[Any, Any] = _NO_TYPE_3 | {"svg.fonttype": "none", "svg.hashsalt": ""}
    with rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH, metadata=undated)
    return buffer.getvalue()


@cache
def _figure_class() -> type["Figure"]:
    base: Any = require("matplotlib.figure", "plot", "Plotting").Figure

    class Plot(base):
        """A figure that a notebook shows even if pyplot was never imported."""

        def savefig(self, *arguments: Any, **keywords: Any) -> None:
            from matplotlib import rc_context

            with rc_context(_NO_TYPE_3):
                super().savefig(*arguments, **keywords)

        def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
            return figure_bytes(self, "png"), {"width": round(100 * self.get_figwidth())}

    return Plot


def site_colours(result: Result) -> list[str]:
    """Distinct colours if there are enough. Otherwise neighbouring sites differ where possible."""
    instance, count = result.instance, len(result.open_sites)
    if count <= len(COLOURS) or instance is None or instance.site_points is None:
        return [COLOURS[site % len(COLOURS)] for site in range(count)]
    adjoining = _adjoining(instance.site_points[positions(result.open_sites, instance.sites)])
    chosen = np.full(count, -1)
    for site in sorted(range(count), key=lambda site: -adjoining[site].size):
        taken = chosen[adjoining[site]].tolist()
        chosen[site] = min(
            ((site + k) % len(COLOURS) for k in range(len(COLOURS))), key=taken.count
        )
    return [COLOURS[colour] for colour in chosen]


def _adjoining(points: Floats) -> list[Ints]:
    """For each point, those whose Voronoi cells touch its own."""
    from scipy.spatial import Delaunay

    plane = np.random.default_rng(0).normal(0, 1e-6, (len(points), 2))  # splits repeated points
    known = np.nan_to_num(points[:, :2])
    plane[:, : known.shape[1]] += (known - known.min(axis=0)) / (np.ptp(known, axis=0).max() or 1)
    starts, neighbours = Delaunay(plane).vertex_neighbor_vertices
    return np.split(neighbours, starts[1:-1])
