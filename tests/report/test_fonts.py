"""Letters that a plot's font lacks come from another font, or give one plain warning."""

import pytest

import benders_pyomo as bp
from benders_pyomo.report import plots
from benders_pyomo.report.plots import style

font_manager = pytest.importorskip("matplotlib.font_manager")
pytestmark = pytest.mark.filterwarnings("error")

RARE = "\U0010fffd"  # for private use, so that no installed font has it


@pytest.fixture
def result():
    instance = bp.Instance.from_points([(0, 0), (1, 2)], clients=[f"A{RARE}", "Köln"], p=2)
    return bp.solve(instance)


@pytest.fixture
def newly_installed(tmp_path, monkeypatch):
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    font, names = FontBuilder(1000), [".notdef", "rare"]
    font.setupGlyphOrder(names)
    font.setupCharacterMap({ord(RARE): "rare"})
    font.setupGlyf({name: TTGlyphPen(None).glyph() for name in names})
    font.setupHorizontalMetrics(dict.fromkeys(names, (600, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Rare", "styleName": "Regular", "psName": "Rare"})
    font.setupOS2()
    font.setupPost()
    font.save(file := str(tmp_path / "rare.ttf"))
    (tmp_path / "broken.ttf").write_text("no font")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [file, f"{tmp_path}/broken.ttf"])
    monkeypatch.setattr(font_manager.fontManager, "ttflist", font_manager.fontManager.ttflist[:])
    style._installed.cache_clear()
    yield
    style._installed.cache_clear()


@pytest.mark.parametrize("plot", [plots.plot_map, plots.plot_loads])
@pytest.mark.parametrize(("suffix", "warnings"), [("png", 1), ("pdf", 1), ("svg", 0)])
def test_a_letter_that_no_font_has_gives_one_warning(
    result, plot, suffix, warnings, tmp_path, caplog
):
    plots.save_figure(plot(result), tmp_path / f"plot.{suffix}")
    assert [f"has {RARE}, so" in message for message in caplog.messages] == [True] * warnings


def test_a_pdf_has_no_type_3_font_however_it_is_saved(tmp_path):
    figure = plots.plot_costs(bp.solve(bp.generate("euclidean", 5, p=2)))
    plots.save_figure(figure, tmp_path / "a.pdf")
    figure.savefig(tmp_path / "b.pdf")
    for content in ((tmp_path / name).read_bytes() for name in ("a.pdf", "b.pdf")):
        assert b"/FontFile2" in content and b"/Type3" not in content


@pytest.mark.usefixtures("newly_installed")
@pytest.mark.parametrize("plot", [plots.plot_map, plots.plot_loads])
def test_an_installed_font_draws_it_however_the_figure_is_saved(result, plot, tmp_path, caplog):
    plot(result).savefig(tmp_path / "plot.png")
    plots.save_figure(plot(result), tmp_path / "plot.pdf")
    assert b"Rare" in (tmp_path / "plot.pdf").read_bytes() and not caplog.records
