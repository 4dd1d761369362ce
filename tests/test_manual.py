"""The manual's Python examples run, its flags are the commands' own, and the public names say what they take."""

import inspect
import re
import shutil
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import polars as pl
import pytest

import laneplan
from laneplan.cli.main import COMMANDS, main
from laneplan.tasks.demand.matching import Matcher, choice_sets
from laneplan.tasks.reading.ingest import read_rides

STAGES = ("network.streets", "reading.ingest", "demand.matching", "planning")
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = [
    laneplan,
    *(import_module(f"laneplan.tasks.{name}") for name in STAGES),
]


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(scope="module")
def files(simulated_town, tmp_path_factory):
    """What the examples take for granted: a street file, rides, and a planning instance."""
    folder = tmp_path_factory.mktemp("manual")
    shutil.copy(simulated_town.folder / "town.osm.pbf", folder / "streets.osm.pbf")
    shutil.copytree(simulated_town.folder / "rides", folder / "rides")
    (folder / "town" / "rides").mkdir(parents=True)
    network = simulated_town.network
    rides, _ = read_rides([folder / "rides"], "UTC")
    routes = Matcher(network).match(rides).routes.head(40).select("segment_ids", weight=pl.lit(1.0))
    network.segments.select("segment_id", "from_node", "to_node", "length_m").write_parquet(folder / "segments.parquet")
    choice_sets(network, routes).write_parquet(folder / "routes.parquet")
    return folder


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_a_pages_examples_run_one_after_the_other(page, files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "reader"))
    names = {}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), names)
    assert len(names) > 1


def public_callables():
    for module in MODULES:
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value):
                yield name, value
            elif inspect.isclass(value):
                for member in vars(value):
                    if not member.startswith("_") and inspect.isroutine(method := getattr(value, member)):
                        yield f"{name}.{member}", method


def test_every_public_function_describes_each_of_its_parameters():
    lacking = [
        f"{name}({parameter})"
        for name, function in public_callables()
        for parameter in inspect.signature(function).parameters
        if parameter != "self" and not re.search(rf"\b{parameter}\b", inspect.getdoc(function) or "")
    ]
    assert lacking == []


def test_the_page_on_python_names_the_whole_interface():
    page = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    members = [name for cls in (laneplan.Workspace, laneplan.Plan) for name in vars(cls) if not name.startswith("_")]
    assert [name for name in [*laneplan.__all__, *members] if not re.search(rf"\b{name}\b", page)] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_has_each_flag_of_a_command_and_no_other(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "250")  # So that no flag is cut off.
    with suppress(SystemExit):
        main([command, "--help"])
    flag = re.compile(r"--([a-z][a-z-]+)")
    offered = set(flag.findall(capsys.readouterr().out))
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES).replace("\\\n", "")

    shown = flag.findall(" ".join(re.findall(rf"laneplan {command} [^`\n]*", manual)))
    assert set(shown) - offered == set()

    settings = {name.replace("_", "-") for name in re.findall(r"`(\w+)`", manual)}
    documented = {*flag.findall(manual), *settings}
    assert {name for name in offered if not {name, name.removeprefix("no-"), f"no-{name}"} & documented} == set()
