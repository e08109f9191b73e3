"""Descriptions: written by hand or by `inspect`, and read with nothing guessed."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import benders_pyomo as bp
from tests.io.reading.samples import COSTS, DEMAND, FIXED, MATRIX, ROWS, beside, pairs, points
from tests.io.reading.test_cases import CASES, CLEAR, LIKELY

DESCRIBED = sorted(Path(__file__).with_name("described").iterdir())
each_case = pytest.mark.parametrize("case", DESCRIBED, ids=lambda case: case.name)


def expected(case):
    return json.loads((case / "expect.json").read_text())


@each_case
def test_a_case_gives_its_value_or_names_its_doubt(benders, monkeypatch, case):
    monkeypatch.chdir(case)
    known = expected(case)
    code, out, errors = benders(f"benders solve {known['args']} --json")
    if code != 0:
        assert known["may_ask"] and "Choose a reading" in errors
        return
    result = json.loads(out)
    assert not (known["clean"] and result["warnings"])
    if not (known["may_ask"] and result["warnings"]):
        assert result["objective"] == pytest.approx(known["objective"])


@each_case
def test_a_case_is_read_through_a_description_alone(case):
    result = bp.solve(bp.read(case / "description.toml"))
    assert (result.objective, result.warnings) == (pytest.approx(expected(case)["objective"]), [])


OLDER = [(CASES / case, arguments) for case, arguments, *_ in CLEAR + LIKELY]
NEWER = [(case, expected(case)["args"]) for case in DESCRIBED if "lp-" not in case.name]


@pytest.mark.parametrize(("case", "arguments"), OLDER + NEWER)
def test_what_inspect_writes_is_what_was_read(benders, monkeypatch, tmp_path, case, arguments):
    monkeypatch.chdir(shutil.copytree(case, tmp_path / "case"))
    code, out, errors = benders(f"benders solve {arguments} --json")
    assert benders(f"benders inspect {arguments} --describe ../own.toml")[0] == code
    if code != 0:
        assert "# [costs]" in (tmp_path / "own.toml").read_text() and "--describe" in errors
        return
    monkeypatch.chdir(tmp_path)
    first, again = json.loads(out), json.loads(benders("benders solve own.toml --json")[1])
    assert (again["objective"], again["open_sites"]) == (first["objective"], first["open_sites"])


@pytest.fixture
def described(write):
    def described(text, data, name="input.csv", **keywords):
        write(data, name)
        return bp.read(write(f'p = 1\nfile = "{name}"\n{text}', "own.toml"), **keywords)

    return described


WIDE = '[costs]\nvalues = "B2:E6"\nclients = "A2:A6"\nsites = "B1:E1"\n'


def test_margins_are_ranges_in_the_order_of_the_costs(described):
    text = beside(n=DEMAND) + "rent," + ",".join(map(str, FIXED)) + ",\n"
    sides = '[clients]\ndemand = "F2:F6"\n[sites]\nfixed_costs = "B7:E7"\nscale = {fixed_costs = 2}'
    instance = described(WIDE + sides, text)
    assert instance.clients == tuple(ROWS) and instance.demand.tolist() == DEMAND
    assert (instance.fixed_costs / 2).tolist() == FIXED and not instance.warnings


def test_names_say_nothing_under_a_description(described):
    text = points(x="lat", y="lon", demand=[*FIXED, 1], rank=DEMAND, existing=[1, 0, 0, 0, 0])
    instance = described('[clients]\nx = "lat"\ny = "lon"\ndemand = "rank"', text)
    assert instance.demand.tolist() == DEMAND and instance.clients == (1, 2, 3, 4, 5)
    assert not (instance.geographic or instance.keep_open or instance.warnings)


def test_labels_name_the_rows_of_a_bare_matrix_or_find_them(described, write):
    write("id,n\n" + "".join(f"{5 - j},{n}\n" for j, n in enumerate(DEMAND)), "n.csv")
    text = '[costs]\nvalues = "A:D"\n[clients]\nfile = "n.csv"\nlabels = "id"\ndemand = "n"\n'
    bare = MATRIX.to_csv(header=False, index=False)
    named, joined = described(text, bare), described(f'{text}join = "labels"', bare)
    assert (named.clients, named.demand.tolist()) == (tuple("54321"), DEMAND)
    assert (joined.clients, joined.demand.tolist()) == ((1, 2, 3, 4, 5), DEMAND[::-1])


def test_a_list_of_pairs_and_its_repeated_demand(described):
    text = '[costs]\nrows = "pairs"\nclients = "b"\nsites = "a"\nvalues = "c"\n'
    instance = described(
        f'{text}[sites]\nlabels = "a"\nfixed_costs = "n"', pairs("a,b,c", n=DEMAND)
    )
    assert instance.matrix().T.tolist() == COSTS and instance.fixed_costs.tolist() == DEMAND


def test_each_part_may_be_in_a_file_of_its_own(described, write):
    text = '[clients]\nx = "B:B"\ny = { file = "y.txt", cells = "A2:C2" }'
    write("y\n0 4 8\n", "y.txt")
    assert described(text, "1 0\n2 3\n3 6\n").matrix()[0].tolist() == [0, 5, 10]
    write("y\n0 four 8\n", "y.txt")
    with pytest.raises(bp.InputError, match="column 2, row 'y': found 'four'"):
        described(text, "1 0\n2 3\n3 6\n")


def test_a_column_can_tell_the_clients_from_the_sites(described):
    section = '[{}]\nwhere = {{ kind = "{}" }}\nlabels = "id"\nx = "x"\ny = "y"\n'
    text = section.format("clients", "shop") + section.format("sites", "depot")
    instance = described(text, "id,kind,x,y\nA,shop,0,0\nB,Depot,3,4\nC,shop,3,0\n")
    assert (instance.sites, instance.matrix().tolist()) == (("B",), [[5], [4]])


def test_further_costs_add_sites(described, write):
    write(MATRIX[::-1].add_prefix("New ", axis=1).T.to_csv(), "new.csv")
    more = 'file = "new.csv"\nrows = "sites"\nvalues = "B2:F"\nsites = "A2:A"\nclients = "B1:F1"'
    instance = described(
        f"{WIDE.replace('[costs]', '[[costs]]')}[[costs]]\n{more}", MATRIX.to_csv()
    )
    assert instance.matrix().tolist() == [2 * row for row in COSTS]
    assert instance.sites[3:5] == ("Vale", "New Quay")


def test_the_costs_can_be_scaled(described):
    instance = described(f"{WIDE}scale = {{ values = 10 }}", MATRIX.to_csv())
    assert (instance.matrix() == 10 * MATRIX.to_numpy()).all()


def test_a_keyword_replaces_the_descriptions_own(described):
    assert described(WIDE, MATRIX.to_csv(), p=3).p == 3
    assert described(WIDE, MATRIX.to_csv(), max_sites=2).p is None
    with pytest.raises(bp.InputError, match="--transpose does not apply to a description"):
        described(WIDE, MATRIX.to_csv(), transpose=True)


def test_a_gap_between_places_is_not_filled_unasked(described):
    text, triangle = WIDE.replace("E", "D").replace("6", "4"), ",A,B,C\nA,0,1,2\nB,,0,3\nC,,,0\n"
    with pytest.raises(bp.InputError, match="--one-way mirror"):
        described(text, triangle)
    assert described(f'one_way = "mirror"\n{text}', triangle).matrix()[2].tolist() == [2, 3, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[costs", "own.toml: this is not valid TOML"),
        ("version = 2", "version 2, which needs another release"),
        ("", r"needs \[costs\]"),
        ("costs = 3", "costs must be a section"),
        ("[costs]\nvalue = 1", "Did you mean 'values'"),
        ("[costs]\nrows = 'sites'", "`values` is missing"),
        ("[costs]\nvalues = 'A2:E6'", r"own.toml: \[costs\] in input.csv: row 2, column 1: found"),
        ("[costs]\nvalues = 'G2:K6'", "G2:K6 is empty; the cells end at E6"),
        ("[costs]\nvalues = 'Qay'", "Did you mean 'Quay'"),
        ("[costs]\nvalues = ['B2:C6', 'D3:E6']", "the same rows"),
        ("[costs]\nfile = 'absent.csv'\nvalues = 'A:B'", "absent.csv: No such file"),
        ("[costs]\nfile = 3", "must be a text"),
        (WIDE.replace("A2:A6", "A2:A5"), "4 labels, for 5 clients"),
        (WIDE + "scale = { value = 2 }", "unknown part to scale 'value'"),
        ('maximize = "false"', "true or false"),
        (WIDE + "max_cost = 3", "must stand at the top"),
        (WIDE + 2 * "[[clients]]\ndemand = 'Quay'\n", "two sections give `demand`"),
        ("[costs]\nvalues = 'B2:E5'\nclients = 'B1:E1'", "lies along a row"),
        ("[clients]\nx = 'Quay'\ny = 'Vale'\ncoordinates = 'degrees'", "is for shapes"),
        (WIDE + "skip_rows = 'two'", "numbers of rows"),
        (WIDE + "[clients]\ndemand = 'B2:B4'", "5 clients, but 3 values"),
        (WIDE + "[clients]\ndemand = 'B2:C6'", "one row or one column"),
        (WIDE + "[clients]\nx = 'Quay'\nlatitude = 'Ridge'", "coordinates are"),
        (WIDE + "[clients]\nx = 'B2:B6'\ny = 'C2:C5'", "x has 5, y has 4"),
        ("[clients]\ndemand = 'Quay'", r"without \[costs\], give `latitude`"),
        ("[clients]\nx = 'Quay'\ny = 'Vale'\ncrs = 'EPSG:4326'", "goes with `longitude`"),
    ],
)
def test_a_wrong_description_names_its_fault(described, text, message):
    with pytest.raises(bp.InputError, match=message):
        described(text, MATRIX.to_csv())


def test_a_damaged_description_is_an_input_error_or_an_instance(described):
    text = f"{WIDE}[clients]\nlabels = 'zone'\ndemand = 'Quay'\nx = 'Vale'\ny = 'Tower'\n"
    keys = "rows values sites range array skip_rows scale sheet format numbers join where decimal x"
    rng, read = np.random.default_rng(0), 0
    for _ in range(300):
        lines, value = (
            text.splitlines(),
            rng.choice(["1", "[]", "{a=1}", "true", "''", "':'", "[[1]]"]),
        )
        lines[rng.integers(len(lines))] = f"{rng.choice(keys.split())} = {value}"
        try:
            read += described("\n".join(lines), MATRIX.to_csv()).n_sites > 0
        except bp.InputError as error:
            assert "own.toml" in str(error)
    assert read > 0


def test_inspect_never_writes_over_a_description(benders, write):
    table, own = write(MATRIX.to_csv()), write("# mine", "own.toml")
    code, _, errors = benders(f"benders inspect {table} --describe {own}")
    assert code == 2 and "new file" in errors and own.read_text() == "# mine"


def test_an_experiment_takes_a_description_and_sees_its_files_change(write, tmp_path):
    (tmp_path / "specs").mkdir()
    own = write(f'p = 1\nfile = "../input.csv"\n{WIDE}', "specs/own.toml")
    spec = {"instances": [str(own)], "solve": [{"method": "branch-and-cut"}]}
    for factor in (1, 2):
        write((factor * MATRIX).to_csv())
        assert bp.experiment(spec, tmp_path / "out")["objective"].tolist() == [74 * factor]


def suggestions(message, command):
    """The commands of a refusal, or the command with each set of flags in a warning."""
    flags = re.findall(r"\((?:pass|confirm with): (.*?)\)\.", message)
    return re.findall(r"(?m)^  (benders .*)", message) + [f"{command} {own}" for own in flags]


def follow(benders, command, depth=0):
    """Each suggestion must settle its own doubt. Returns how many were followed."""
    code, out, errors = benders(command)
    assert code == 0 or (depth < 3 and "Choose a reading" in errors), f"{command}\n{errors}"
    followed = 0
    for message in [errors] if code else json.loads(out)["warnings"] * (depth == 0):
        cause = re.split(r"\. (?:Taken|Choose)", message)[0].removeprefix("error: ")
        for step in suggestions(message, command):
            assert cause not in "".join(benders(step)[1:]), step
            followed += 1 + follow(benders, step, depth + 1)
    return followed


@pytest.mark.parametrize(("case", "arguments"), OLDER + NEWER)
def test_every_suggestion_for_a_case_works(benders, monkeypatch, case, arguments):
    monkeypatch.chdir(case)
    follow(benders, f"benders inspect {arguments} --json")


@pytest.mark.parametrize(
    "text",
    [
        "9 20 3\n1 2 5\n2 3 4\n3 4 1\n",
        "3 2\n1 2 3 4\n5 6\n",
        "5\n1 7 9 4\n2 8 1 6\n3 3 3 2\n4 9 2 1\n5 1 1 8\n",
        "3 2\n1 1 5\n4 2 7\n9 9 2\n3 3 0\n8 1 0\n",
        "3 3\n7 8 9\n20 30 40\n1 2 3\n4 1 2\n5 6 1\n9 8 2\n",
        "2 3\n9 50 1 1\n8 40 5 5\n3 2 2\n4 7 1\n5 0 9\n",
        "2\n1\n3\n5 8 4\n1 2\n4 3\n6 9\n",
        "a = [1 2; 3 4; 5 6]\nb = [6 5; 4 3; 2 1]\n",
        "c = [1 2 3; 4 5 6]\nw = [5, 7, 9]\n",
        "1,2,3,4,5\n4,5,6,7,8\n9,3,1,2,7\n",
        "x,y,n,m\n1,5,10,3\n2,7,25,9\n8,1,14,4\n",
        "a,b,t\nP,Q,1\nP,R,2\nS,Q,3\nS,R,4\n",
    ],
)
def test_every_suggestion_for_a_doubtful_text_works(benders, write, text):
    assert follow(benders, shlex.join(["benders", "inspect", str(write(text, "a.txt")), "--json"]))
