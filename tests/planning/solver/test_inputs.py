import json
import math
import subprocess
import sys

import polars as pl
import pytest

from laneplan.cli.main import main
from laneplan.models.base import checked
from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice, Utility
from laneplan.tasks.planning.solver import Problem, read_utility_table
from support.instances import CONVEX, NON_CONVEX, grid, street

GOOD = street([100, 200], [[0, 1]], name=["Elm Street", "Oak Street"], district=["north", "south"])


@pytest.mark.parametrize("utility", CONVEX + NON_CONVEX)
def test_a_utility_survives_json(utility):
    assert Utility.model_validate_json(utility.model_dump_json()) == utility


@pytest.mark.parametrize(
    "values",
    [
        {"alpha": 0.9},
        {"alpha": math.nan},
        {"lambda": -1},
        {"alpha": 1.1, "lambda": 2},
        {"saturation_km": 0},
        {"saturation_km": math.nan},
        {"table": []},
        {"table": [(0, 1), (1, 2)]},
        {"table": [(1, 2), (2, 1)]},
        {"table": [(1, 1), (1, 2)]},
    ],
)
def test_a_wrong_utility_is_refused(values):
    with pytest.raises(InputError):
        checked(Utility, values)


@pytest.mark.parametrize("text", ["size,value\n1,1.5\n2,4\n", "My utility\n\nSize;Value\n2;4\n1;1,5\n;\n"])
def test_a_utility_table_is_read_as_people_save_it(tmp_path, text):
    (tmp_path / "f.csv").write_text(text, encoding="utf-16")
    assert read_utility_table(tmp_path / "f.csv") == ((1, 1.5), (2, 4))


@pytest.mark.parametrize(
    ("segments", "routes", "words"),
    [
        ({"segment_id": [0, 0]}, {}, "row 2 .* used twice"),
        ({"segment_id": [0, 1.5]}, {}, "not a whole number"),
        ({"length_m": [1, -1]}, {}, r"Oak Street.*length_m"),
        ({"length_m": [1.0, math.nan]}, {}, "length_m"),
        ({"length_m": ["1", "far"]}, {}, "length_m"),
        ({"cost": [1.0, None]}, {}, "cost is empty"),
        ({"cost": [1.0, math.inf]}, {}, "cost"),
        ({"from_node": [None, 1]}, {}, "from_node is empty"),
        ({"existing": ["no", "yes"]}, {}, "true or false"),
        ({"must_build": [True, False], "never_build": [True, False]}, {}, "Elm Street.*both"),
        ({}, {"segment_ids": [[0, 9]]}, "routes, row 1: .*segment 9"),
        ({}, {"segment_ids": [[0, None]]}, "routes, row 1"),
        ({}, {"segment_ids": ["0,1"]}, "lists"),
        ({}, {"weight": [-1]}, "weight"),
    ],
)
def test_a_wrong_frame_is_named_with_its_row(segments, routes, words):
    changed = [
        frame.with_columns(pl.Series(name, values, strict=False) for name, values in changes.items())
        for frame, changes in ((GOOD.segments, segments), (GOOD.routes, routes))
    ]
    with pytest.raises(InputError, match=words):
        Problem.from_frames(*changed)


@pytest.mark.parametrize(
    ("districts", "words"),
    [
        ({"district": ["north", "north"]}, "twice"),
        ({"district": ["west"], "min_share": [0.1]}, "no segment"),
        ({"district": ["nort"], "cap": [5]}, "no segment"),
        ({"district": ["north"], "min_share": [20]}, "0.2"),
        ({"district": ["north", "south"], "min_share": [0.6, 0.6]}, "120%"),
    ],
)
def test_wrong_district_limits_are_explained(districts, words):
    with pytest.raises(InputError, match=words):
        Problem.from_frames(GOOD.segments, GOOD.routes, pl.DataFrame(districts))


def test_solve_writes_a_plan_with_phases_a_curve_and_flows(tmp_path, capsys):
    town, out = grid(0, side=5, pairs=12), tmp_path / "plan.json"
    flags = "--budget-km 2 --phases 0.5 1 --lambda 2 --saturation-km inf --route-choice --eta 5 --curve"
    assert main(["solve", str(town.write(tmp_path)), *flags.split(), "--out", str(out)]) == 0
    plan = json.loads(out.read_text())
    assert plan["objective"] == pytest.approx(
        town.value(plan["segment_ids"], Utility(pair_bonus=2), RouteChoice(eta=5))
    )
    assert plan["route_choice"]["objective"] == "paper"
    assert plan["upper_bound"] is None
    assert "no bound is proved" in capsys.readouterr().out
    assert [phase["length_km"] <= km for phase, km in zip(plan["phases"], (0.5, 1, 2), strict=True)] == [True] * 3
    assert plan["measures"]["lanes"] == len(plan["segment_ids"])
    assert plan["flows"]["after"] and plan["curve"]["order"]["segment_id"]


def test_solve_counts_money_or_kilometres_and_reads_district_caps(tmp_path, capsys):
    street([100] * 3, [[0], [1], [2]], [3, 2, 1], cost=[900, 50, 50], district=["a", "b", "c"]).write(tmp_path)

    def plan(*flags):
        assert main(["solve", str(tmp_path), *flags]) == 0
        return json.loads(capsys.readouterr().out)["segment_ids"]

    assert (plan("--budget-km", "0.1"), plan("--budget", "100")) == ([0], [1, 2])
    (tmp_path / "districts.csv").write_text("District;Cap;Min share\nb;10;\n")
    assert plan("--budget", "100") == [2]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "one budget"),
        ("--budget-km 1 --budget 1", "one budget"),
        ("--budget-km -1", "budget"),
        ("--budget 1", "column cost"),
        ("--budget-km 1 --alpha 1.1 --lambda 2", "only one"),
        ("--budget-km 1 --eta 3", "--route-choice"),
        ("--budget-km 1 --route-choice", "od_id"),
        ("--budget-km 1 --time-limit 0", "time_limit_s"),
        ("--budget-km 1 --utility-table absent.csv", "absent.csv"),
    ],
)
def test_wrong_flags_exit_with_2_and_write_nothing(tmp_path, capsys, flags, words):
    assert main(["solve", str(GOOD.write(tmp_path)), *flags.split(), "--out", str(tmp_path / "plan.json")]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "plan.json").exists()


def test_a_missing_or_broken_file_is_named(tmp_path, capsys):
    assert main(["solve", str(tmp_path), "--budget-km", "1"]) == 2
    assert "segments.parquet" in capsys.readouterr().err
    (GOOD.write(tmp_path) / "routes.parquet").write_text("route_id,weight")
    assert main(["solve", str(tmp_path), "--budget-km", "1"]) == 2
    assert "routes.parquet: it cannot be read" in capsys.readouterr().err


def test_the_objective_agrees_with_the_outside_scorer(shared, tmp_path):
    folder, out = grid(2, side=8).write(tmp_path), tmp_path / "plan.json"
    for flags in (["--alpha", "1.1"], ["--lambda", "10"]):
        assert (
            main(["solve", str(folder), "--budget-km", "4", *flags, "--saturation-km", "inf", "--out", str(out)]) == 0
        )
        command = [sys.executable, shared / "tools" / "score_plan.py", folder, out, *flags]
        score = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        assert score["utility"] == pytest.approx(json.loads(out.read_text())["objective"], rel=1e-12)
        assert score["km"] <= 4
