"""Reading two-stage SMPS problems: each way of stating chance, and each way of getting it wrong."""

import gzip

import pytest

import benders_pyomo as bp
from benders_pyomo.general.split import Split
from benders_pyomo.study.experiment.parcels import fingerprint, pack_file
from tests.support import further, needs_data, run_cli

# Build at 3 now, or buy at 5 once the need is known.
CORE = """NAME toy
ROWS
 N COST
 L FIRST
 G NEED
COLUMNS
 BUILD COST 3 FIRST 1
 BUILD NEED 1
 BUY COST 5 NEED 1
RHS
 B FIRST 10 NEED 4
ENDATA
"""
UNNAMED = CORE.replace(" B FIRST", " FIRST")
RANGED = CORE.replace("ENDATA", "RANGES\n R FIRST 10\nENDATA")
TIME = "TIME toy\nPERIODS\n BUILD FIRST NOW\n BUY NEED LATER\nENDATA\n"
LOW_OR_HIGH = "INDEP DISCRETE\n B NEED 2 LATER 0.25\n B NEED 6 LATER 0.75"


@pytest.fixture
def files(tmp_path):
    def write(stoch=LOW_OR_HIGH, core=CORE, time=TIME):
        for suffix, text in {
            "cor": core,
            "tim": time,
            "sto": f"STOCH toy\n{stoch}\nENDATA",
        }.items():
            (tmp_path / f"toy.{suffix}").write_text(text)
        return tmp_path / "toy.cor"

    return write


@pytest.mark.parametrize(
    ("stoch", "count", "optimum"),
    [
        ("", 1, 12),
        (LOW_OR_HIGH, 2, 18),
        ("INDEP\tDISCRETE\n\trhs\tNEED\t2\t.5\n\trhs\tNEED\t6\t.5", 2, 6 + 10),
        ("INDEP DISCRETE ADD\n B NEED -2 LATER .5\n B NEED 2 LATER .5", 2, 6 + 10),
        ("INDEP DISCRETE MULTIPLY\n BUY COST .2 LATER .5\n BUY COST .6 LATER .5", 2, 4 * 2),
        (LOW_OR_HIGH + "\n BUY COST 1 LATER .5\n BUY COST 3 LATER .5", 4, 5 * 2),
        ("SCENARIOS\n SC A 'ROOT' .5 LATER\n B NEED 2\n SC C ROOT .5 LATER", 2, 6 + 5),
        ("SCENARIOS\n SC A ROOT .5 LATER\n B NEED 2\n SC C A .5 LATER\n BUY COST 0", 2, 5),
        ("SCENARIOS\n SC A ROOT .5 LATER\n BUILD NEED 2\n SC C ROOT .5 LATER", 2, 6 + 5),
        ("SCENARIOS\n SC A ROOT .5 LATER\n BUY COST 1 NEED 2\n SC C ROOT .5 LATER", 2, 1 + 10),
        ("SCENARIOS\n SC A ROOT .5 LATER\n BUILD COST 1\n B COST -8\n SC C ROOT .5 LATER", 2, 12),
        ("SCENARIOS\n SC A ROOT 1 LATER\n BUY COST 1\n UP BND BUY 3", 1, 3 + 3),
        ("INDEP DISCRETE\n BUY COST 1 LATER 1\n UP BUY 3 LATER 1", 1, 3 + 3),
        (f"SCENARIOS\n SC A ROOT 1 LATER\n BUY COST 1 $ cheap\n{'':14}NEED 2\n$ so", 1, 2),
        (
            "SCENARIOS\n SC A ROOT .5\n B NEED 2\n SC C A .25\n BUY COST 1\n SC D C .25\n B NEED 8",
            3,
            5 + 0.5 + 2,
        ),
        (
            "BLOCKS DISCRETE\n BL K LATER .5\n B NEED 2\n BUY COST 1\n BL K LATER .5\n B NEED 6",
            2,
            4,
        ),
    ],
)
def test_each_way_of_stating_chance(files, stoch, count, optimum):
    problem = bp.read(files(stoch))
    assert len(problem.model.scenarios) == count
    for result in (
        bp.solve(problem, without="fallback"),
        bp.solve(problem, method="direct"),
        bp.decompose(problem.model.extensive_form(), method="direct"),
    ):
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_a_maximum_a_range_and_an_entry_that_the_core_lacks(files):
    core = CORE.replace("ROWS", "OBJSENSE MAX\nROWS").replace(" BUILD NEED 1\n", "")
    core = core.replace("ENDATA", "RANGES\n R NEED 3\nENDATA")
    stoch = "SCENARIOS\n SC A ROOT .5\n B NEED 20\n BUILD NEED 1\n SC C ROOT .5\n BUY COST 1"
    result = bp.solve(bp.read(files(stoch, core)))
    assert result.objective == pytest.approx(30 + 5 * 13 / 2 + 7 / 2)
    assert result.variables == pytest.approx({"BUILD": 10, "A.BUY": 13, "C.BUY": 7})


PLANT = """NAME plant
ROWS
 N cost
 L most
 L cap
 G need
 L road
COLUMNS
 M1 'MARKER' 'INTORG'
 build cost 20 most 1
 build cap -10
 M2 'MARKER' 'INTEND'
 make cost 1 cap 1
 make need 1 road 1
 buy cost 9 need 1
RHS
 RHS most 5 need 30
 RHS road 1e30
BOUNDS
 UP BND build 5
ENDATA
"""
PLANT_TIME = "TIME\nPERIODS\n build most NOW\n make cap LATER\nENDATA"


@pytest.mark.parametrize(
    ("limit", "stoch", "optimum"),
    [
        ("1e30", "SCENARIOS\n SC dry ROOT .5\n SC flood ROOT .5\n RHS road 10", 170),
        ("inf", "INDEP\n RHS road 10 .5\n RHS road 1e30 .5", 170),
        ("10", "INDEP\n RHS road 10 .5\n RHS road inf .5", 170),
        ("1e19", "INDEP\n RHS road 10 .5\n RHS road 40 .5", 170),
        ("1e30", "INDEP MULTIPLY\n RHS road 1e-29 .5\n RHS road 1 .5", 90),
    ],
)
def test_a_right_hand_side_may_mean_no_limit(files, limit, stoch, optimum):
    core = PLANT.replace("1e30", limit).replace("most 5", "most 1e30")
    problem = bp.read(files(stoch, core, PLANT_TIME))
    for method in ("branch-and-cut", "direct"):
        assert bp.solve(problem, method=method).objective == pytest.approx(optimum)


@pytest.mark.parametrize("third", ["0.333", ".33", "3.33D-1"])
def test_rounded_probabilities_are_rescaled(files, third):
    stoch = "".join(f"\n RHS need {need} {third}" for need in (10, 20, 36))
    problem = bp.read(files(f"INDEP{stoch}", PLANT, PLANT_TIME))
    assert "and are rescaled to 1" in problem.warnings[0]
    assert bp.solve(problem).objective == pytest.approx(98)


@pytest.mark.parametrize(
    ("kind", "stoch", "limits"),
    [
        ("G", "R NEED 3 1", (4, 7)),
        ("L", "R NEED -3 1\n B NEED 9 1", (6, 9)),
        ("E", "R NEED -3 1", (1, 4)),
        ("E", "R NEED 1e30 1", (4, float("inf"))),
    ],
)
def test_a_range_may_be_random(files, kind, stoch, limits):
    core = RANGED.replace("G NEED", f"{kind} NEED")
    (only,) = bp.read(files(f"INDEP\n {stoch}", core)).model.scenarios
    assert (*only.program.row_lower, *only.program.row_upper) == limits


@pytest.mark.parametrize("name", ["$BUY", "ENDATA", "SC", "UP", "FR", "1"])
@pytest.mark.parametrize("row", ["NEED", "$NEED"])
def test_odd_names_in_all_three_files(files, name, row):
    texts = ("SCENARIOS\n SC A ROOT 1 LATER\n BUY COST 1 NEED 2", CORE, TIME)
    problem = bp.read(files(*(text.replace("BUY", name).replace("NEED", row) for text in texts)))
    assert bp.solve(problem).objective == 2


def test_names_with_spaces_in_the_fixed_format(files):
    def fixed(*fields):
        return " {:2} {:8}  {:8}  {:12}   {:8}  {}".format(*fields, *[""] * 6)

    core = ["NAME", "ROWS", " N  COST", " G  THE NEED", "COLUMNS"]
    core += [fixed("", n, "COST", c, "THE NEED", "1") for n, c in (("BUILD", "3"), ("TO BUY", "5"))]
    time = [fixed("", "BUILD", "COST", "", "NOW"), fixed("", "TO BUY", "THE NEED", "", "DAY 2")]
    stoch = [fixed("", "RHS", "THE NEED", "4", "DAY 2", "1"), "SCENARIOS"]
    stoch += [fixed("SC", "CASE 1", "ROOT", "1", "DAY 2"), fixed("", "TO BUY", "COST", "2")]
    texts = (["INDEP", *stoch], [*core, "ENDATA"], ["TIME", "PERIODS", *time, "ENDATA"])
    assert bp.solve(bp.read(files(*map("\n".join, texts)))).objective == 8


@pytest.mark.parametrize(
    ("core", "name", "optimum", "warning"),
    [
        (UNNAMED, "RHS1", 6, ""),
        (UNNAMED, "BY", 6, "BY is no column of the core, and is read as its right-hand side"),
        (CORE.replace(" B ", " BUY "), "BUY", 10, "BUY is read as the column"),
        (RANGED.replace("R FIRST", "B NEED"), "B", 6, "B is read as the right-hand side"),
    ],
    ids=range(4),
)
def test_a_doubtful_name_is_a_warning(files, core, name, optimum, warning):
    problem = bp.read(files(f"INDEP\n {name} NEED 2 1", core))
    assert [warning in doubt for doubt in problem.warnings] == [True] * bool(warning)
    assert bp.solve(problem).objective == optimum


def test_a_period_may_start_at_an_unused_row_and_the_core_be_an_mps_file(files):
    core = files(core=CORE.replace(" G", " N MORE\n G"), time=TIME.replace("NEED", "MORE"))
    core.rename(core.with_suffix(".mps"))
    assert bp.solve(bp.read(core.with_suffix(".sto"))).objective == 18


def test_explicit_periods(files):
    time = "TIME toy\nPERIODS EXPLICIT\n NOW\n LATER\nROWS\n COST NOW\n FIRST NOW\n NEED LATER\n"
    problem = bp.read(files(time=time + "COLUMNS\n BUY LATER\n BUILD NOW\nENDATA"))
    assert bp.solve(problem).objective == 18


def test_any_of_the_files_or_a_list_of_them_opens_the_problem(files, tmp_path):
    stoch = files().with_suffix(".sto")
    assert bp.solve(bp.read(stoch)).objective == 18
    (tmp_path / "other.sto.gz").write_bytes(
        gzip.compress(stoch.read_bytes().replace(b" 6 ", b" 7 "))
    )
    (listing := tmp_path / "all.smps").write_text("other.sto.gz\r\ntoy.cor\r\ntoy.tim\r\n")
    assert "objective    21\n" in run_cli("solve", listing).stdout
    assert bp.compare(listing, ["classical", "direct"])["objective"].tolist() == [21, 21]


def test_an_experiment_knows_all_three_files(files, tmp_path):
    before = pack_file(files(), tmp_path).filled()
    assert fingerprint(pack_file(files(""), tmp_path)) != fingerprint(before)
    assert bp.solve(bp.read(before.open(tmp_path / "elsewhere"))).objective == 18


def test_scenarios_share_what_they_leave_alone(files):
    low, high = bp.read(files()).model.scenarios
    assert low.program.matrix is high.program.matrix and low.links is high.links
    assert low.program.cost is high.program.cost


def test_a_first_stage_that_its_rows_bound_needs_no_whole_model(files, monkeypatch):
    monkeypatch.delattr(Split, "full_model")
    selling = CORE.replace(" G NEED", " L NEED").replace("5 NEED 1", "-5 NEED 1")
    selling = selling.replace("BUILD NEED 1", "BUILD NEED -1")
    assert bp.solve(bp.read(files(core=selling))).objective == 30 - 5 * (10 + 5)


def test_probabilities_that_nearly_add_up_are_used_as_written(files):
    problem = bp.read(files("INDEP DISCRETE\n" + " BUY COST 1 LATER 0.33333\n" * 3))
    assert "add up to 0.99999, and are used as written" in problem.notes[0]
    assert bp.solve(problem).objective == pytest.approx(4 * 0.99999, rel=1e-12)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (
            {"stoch": LOW_OR_HIGH[:-1]},
            "toy.sto: the probabilities of B NEED add up to 0.95, not to",
        ),
        ({"stoch": "SCENARIOS\n SC A ROOT 2 LATER"}, "toy.sto: line 3: the probability 2 is not"),
        ({"stoch": "INDEP NORMAL\n B NEED 4 LATER 1"}, "line 2: the distribution NORMAL cannot"),
        ({"stoch": "CHANCE\n G NEED 1"}, "line 2: 'CHANCE' is not SCENARIOS, INDEP or BLOCKS"),
        ({"stoch": "INDEP DISCRETE\n B NEAD 4 LATER 1"}, "line 3: the row NEAD is not in the core"),
        ({"stoch": "INDEP DISCRETE\n BY NEED 4 LATER 1"}, "BY is neither a column of the core nor"),
        ({"stoch": "INDEP DISCRETE\n B NEED four LATER 1"}, "'four' is not a number"),
        ({"stoch": "INDEP DISCRETE\n B NEED 1e30 LATER 1"}, "the value 1e.30 is too large"),
        ({"stoch": "INDEP DISCRETE\n B NEED 4 LAST 1"}, "the period LAST is not in the time file"),
        (
            {"stoch": "INDEP DISCRETE\n B FIRST 4 LATER 1"},
            "it changes a row or a bound of the first",
        ),
        ({"stoch": "INDEP\n B NEED 2 .5\n B NEED 3 .49 \n B NEED 4 .101"}, "add up to 1.091, not"),
        ({"stoch": "INDEP" + "\n B NEED 2 .3" * 3}, "add up to 0.9, not"),
        ({"stoch": "INDEP\n B NEED 2 .5\n B NEED 3 .49"}, "add up to 0.99, not"),
        ({"stoch": "INDEP\n B NEED 2 0"}, "add up to 0, not"),
        ({"stoch": "INDEP\n $BY NEED 4 1"}, "line 3: .BY is neither a column"),
        ({"stoch": "INDEP\n BY COST 4 1", "core": UNNAMED}, "line 3: BY is neither a column"),
        ({"stoch": "INDEP\n RHS NEED 4 1\n BY NEED 4 1", "core": UNNAMED}, "line 4: BY is neith"),
        (
            {"stoch": "INDEP\n C NEED 4 1", "core": CORE.replace("END", " C NEED 5\nEND")},
            "line 3: the set C is not used",
        ),
        ({"stoch": "INDEP ADD\n R NEED 4 1", "core": RANGED}, "line 3: the core has no finite"),
        (
            {"stoch": "INDEP\n R NEED 4 1\n B NEED -1e30 1", "core": RANGED},
            "toy.sto: the row NEED has a range about an infinite",
        ),
        ({"stoch": "SCENARIOS\n SC A ROOT 1\n FR BND BUY"}, "line 4: a random bound is UP, LO or"),
        ({"stoch": f"SCENARIOS\n SC A ROOT 1\n{'':14}NEED 2"}, "line 4: the name of the column"),
        ({"stoch": f"ENDATA\n{LOW_OR_HIGH}"}, "line 3: section INDEP comes after ENDATA"),
        (
            {"time": "TIME\nPERIODS\n A\n Z\nCOLUMNS\n BUY A\n BUY Z\nENDATA"},
            "line 7: the column BUY is in both periods",
        ),
        ({"stoch": "SCENARIOS\n B NEED 4"}, "a line that starts with SC must come before"),
        ({"stoch": "SCENARIOS\n SC A Z 1 LATER"}, "the parent Z is neither ROOT nor"),
        ({"stoch": "SCENARIOS" + "\n SC A ROOT .5 LATER" * 2}, "the scenario A is defined twice"),
        ({"stoch": "SCENARIOS\n SC A ROOT 1 LATER\n B NEED 1\n B NEED 2"}, "another value"),
        (
            {"stoch": LOW_OR_HIGH + "\nBLOCKS\n BL K LATER 1\n B NEED 1"},
            "already random, in B NEED",
        ),
        ({"time": TIME.replace("END", " BUY NEED LAST\nEND")}, r"toy.tim: it has 3 stages \(NOW, "),
        ({"time": TIME.replace("BUY", "SELL")}, "toy.tim: line 4: the second stage starts at SELL"),
        ({"time": TIME.replace("ENDATA", "")}, "toy.tim: line 4: the file ends without ENDATA"),
        ({"core": CORE.replace("5 NEED", "5 FIRST")}, "the row FIRST of the first stage holds"),
        ({"core": CORE.replace("G NEED", "X NEED")}, "toy.cor: line 5: a row is N, L, G or E"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(files, parts, message):
    with pytest.raises(bp.InputError, match=message):
        bp.read(files(**parts))


@pytest.mark.parametrize(
    ("place", "sources"),
    [("Y{k} R{k}", 16), ("Y{k} R{k}", 13), ("RHS R{k}", 16)],
)
def test_scenarios_are_counted_with_all_that_they_hold(files, place, sources):
    core = ["NAME", "ROWS", " N COST", *(f" G R{i}" for i in range(80)), "COLUMNS"]
    core += [" X0 COST 1"]
    core += [f" Y{j} R{i} 1" for j in range(80) for i in range(80)]
    stoch = [f" {place.format(k=k)} {value} .5" for k in range(sources) for value in (1, 3)]
    time = "TIME\nPERIODS\n X0 COST ONE\n Y0 R0 TWO\nENDATA"
    problem = bp.read(files("\n".join(["INDEP", *stoch]), "\n".join([*core, "ENDATA"]), time))
    with pytest.raises(bp.InputError, match=f"describes {2**sources:,} scenarios, and at most"):
        bp.solve(problem, method="direct")


def test_a_stoch_file_takes_a_core_with_another_stem(files, tmp_path):
    core = files()
    stoch = core.with_suffix(".sto").rename(tmp_path / "toy-2.sto")
    flags = run_cli("solve", stoch).stderr.split("as in ")[1].split()
    assert "objective    18\n" in run_cli("solve", stoch, *flags).stdout
    assert bp.compare(bp.read(stoch, core_file=core), ["direct"])["objective"].tolist() == [18]
    spec = {"instances": [{"files": stoch, "core_file": core}], "solve": {"method": "direct"}}
    assert bp.experiment(spec)["objective"].tolist() == [18]
    with pytest.raises(bp.InputError, match=r"toy.cor: it has a core file already"):
        bp.read(core, core_file=core)
    with pytest.raises(bp.InputError, match=r"none.tim"):
        bp.read(stoch, core_file=core, time_file=tmp_path / "none.tim")


def test_random_bounds_that_cross_are_infeasible(files):
    problem = bp.read(files("INDEP\n UP BND BUY -1 .5\n UP BND BUY 1e30 .5"))
    for method in ("branch-and-cut", "direct"):
        assert bp.solve(problem, method=method).status == "infeasible"


def test_a_missing_file_gets_one_line(files, tmp_path):
    files().with_suffix(".sto").rename(tmp_path / "toy.1.sto")
    done = run_cli("solve", tmp_path / "toy.cor")
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert (
        "stoch file toy.sto is missing" in done.stderr and "such as toy.1.sto, with" in done.stderr
    )
    (listing := tmp_path / "all.smps").write_text("toy.cor\ntoy.tim\ntoy.sto\n")
    with pytest.raises(bp.InputError, match=r"all.smps: it lists .*toy.sto, and there is no such"):
        bp.read(listing)


def test_the_first_stage_is_the_master(files):
    with pytest.raises(bp.InputError, match="master is its first stage: drop master_vars"):
        bp.read(files(), master_vars="BUY")


QUICK = ("farmer", "pltexpA2_16", "sslp_5_25_50", "sslp_15_45_5")


@needs_data
@pytest.mark.parametrize("method", ["branch-and-cut", "two-phase"])
@pytest.mark.parametrize(
    "row",
    [row for row in further("two-stage") if row["file"].stem in QUICK],
    ids=lambda row: row["file"].stem,
)
def test_published_optima_by_decomposition_alone(row, method):
    result = bp.solve(bp.read(row["file"]), method=method, without="fallback", time_limit=120)
    assert (result.status, result.objective) == ("optimal", pytest.approx(row["value"], rel=1e-9))
