import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import benders_pyomo as bp
from benders_pyomo.report import plots
from benders_pyomo.report.plots.style import site_colours
from tests.plans import KINDS, result_of, scattered
from tests.support import ROOT


def lines(figure):
    return {line.get_label(): line.get_xydata().tolist() for line in figure.axes[0].lines}


def on_a_line(costs, **fields):
    return result_of(bp.Instance.from_matrix(np.array(costs)[:, None], p=1, **fields), [0])


def test_the_map_joins_each_client_to_its_site_with_east_to_the_right():
    ax = plots.plot_map(KINDS["optimal"]()).axes[0]
    (spokes,) = [layer for layer in ax.collections if isinstance(layer, LineCollection)]
    np.testing.assert_allclose(spokes.get_segments()[2], [[-1.1, 50.5], [-1, 50.55]])
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(50.75)))
    assert {"N", "S", "M", "a"} <= {text.get_text() for text in ax.texts}


def test_a_region_on_the_antimeridian_stays_whole():
    instance = bp.Instance.from_points([[-16, 179], [-18, -179]], metric="great-circle", p=1)
    west, east = plots.plot_map(result_of(instance, [0])).axes[0].get_xlim()
    assert west < 179 < 181 < east < west + 4


def test_an_infeasible_map_marks_the_clients_that_reach_no_site():
    marks = plots.plot_map(KINDS["infeasible"]()).axes[0].collections[-1]
    np.testing.assert_allclose(marks.get_offsets(), [[-0.8, 50.6]])


def test_a_site_differs_in_colour_from_its_nearest_neighbour():
    result = scattered(200, 100)
    distance = result.instance.matrix()[:100, :100] + np.diag(np.full(100, np.inf))
    colours = np.array(site_colours(result))
    assert (colours != colours[distance.argmin(axis=1)]).all()


def test_the_histogram_weighs_clients_by_demand():
    bars = plots.plot_costs(KINDS["optimal"]()).axes[0].patches
    shares = {bar.get_center()[0]: bar.get_height() for bar in bars if bar.get_height()}
    assert shares == pytest.approx({1: 100 / 6, 2: 50, 3: 100 / 3})


@pytest.mark.parametrize("costs", [[5, 5], [0, 0], [-3.5, 2], [1e-9, 3e-9], [1e15, 1e15 + 2]])
def test_the_histogram_holds_all_demand_at_any_scale(costs):
    bars = plots.plot_costs(on_a_line(costs)).axes[0].patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(100)


def test_a_long_tail_is_cut_off_and_said_to_be():
    ax = plots.plot_costs(on_a_line([*range(199), 9999])).axes[0]
    assert ax.get_xlim()[1] < 300 and "0.5% of clients, up to 9,999" in ax.get_xlabel()


def test_loads_are_drawn_largest_first_inside_their_capacities():
    ax = plots.plot_loads(KINDS["split"]()).axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["S", "N"]
    assert [bar.get_width() for bar in ax.patches] == [35, 25, 50, 25]


def test_when_maximising_the_bound_comes_from_above():
    drawn = lines(plots.plot_convergence(KINDS["profits"](), x="iteration"))
    assert drawn["Best found"][0][1] < 17 < drawn["Proven bound"][0][1]
    assert drawn["Best found"][-1] == drawn["Proven bound"][-1] == [3, 17]


def test_a_sweep_tells_optimal_unproven_and_infeasible_apart():
    statuses = ["infeasible", "optimal", "time_limit"]
    table = pd.DataFrame({"p": [1, 2, 3], "status": statuses, "objective": [None, 9, 7]})
    drawn = lines(plots.plot_sweep(table))
    assert (drawn["Optimal"], drawn["Not proven"]) == ([[2, 9]], [[3, 7]])
    assert drawn["Infeasible"][0][0] == 1


def test_a_sweep_is_plotted_as_it_comes():
    curve = bp.sweep(KINDS["optimal"]().instance, [1, 2], method="direct")
    assert lines(plots.plot_sweep(curve))["Optimal"] == [[1, 210], [2, 130]]


def test_every_plot_draws_into_the_callers_axes():
    figure = Figure()
    functions = (plots.plot_map, plots.plot_costs, plots.plot_loads, plots.plot_convergence)
    for plot, ax in zip(functions, figure.subplots(2, 2).flat, strict=True):
        assert plot(KINDS["split"](), ax) is figure and ax.has_data()


@pytest.mark.parametrize(
    ("plot", "kind", "message"),
    [
        (plots.plot_map, "profits", "needs coordinates"),
        (plots.plot_costs, "infeasible", "no costs to plot"),
        (plots.plot_loads, "general", "no loads to plot"),
        (plots.plot_convergence, "infeasible", "no plan and no bound"),
        (plots.plot_sweep, "optimal", "takes a sweep"),
    ],
)
def test_a_plot_without_its_data_says_what_is_missing(plot, kind, message):
    with pytest.raises(bp.InputError, match=message):
        plot(KINDS[kind]())


def test_a_figure_is_saved_in_the_format_of_its_suffix(tmp_path):
    figure = plots.plot_loads(KINDS["optimal"]())
    for name, start in [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]:
        plots.save_figure(figure, tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
    with pytest.raises(bp.InputError, match="end the name in"):
        plots.save_figure(figure, tmp_path / "a.csv")
    assert len(list(tmp_path.iterdir())) == 3


def test_a_notebook_can_show_a_plot_and_pyplot_is_never_imported():
    script = (
        "import sys; from tests.plans import KINDS; from benders_pyomo.report import plots\n"
        "assert 'matplotlib' not in sys.modules\n"
        "assert b'PNG' in plots.plot_map(KINDS['optimal']())._repr_png_()[0]\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


@pytest.mark.parametrize("points", [np.zeros((12, 2)), np.arange(12.0)[:, None], np.eye(12)])
def test_sites_that_coincide_or_lie_on_a_line_still_get_a_map(points):
    result = result_of(bp.Instance.from_points(points, p=12), range(12))
    assert len(plots.plot_map(result).axes[0].collections[0].get_offsets()) == 12
