"""What a release offered keeps working. `releases/` holds what `support/surface.py` printed for each."""

import json
from pathlib import Path

import pytest

from support.surface import surface

pytestmark = pytest.mark.filterwarnings("ignore:.*laneplan:DeprecationWarning")

RELEASES = sorted((Path(__file__).parent / "releases").glob("*.json"))


@pytest.fixture(scope="module")
def now():
    return json.loads(json.dumps(surface()))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def accepts_the_same_calls(old, new):
    """The positional parameters keep their places, none is lost or newly required, and new ones are optional."""
    old_names, new_names = ([parameter.strip("*=") for parameter in listed] for listed in (old, new))
    positional = [parameter.strip("=") for parameter in old if not parameter.startswith("*")]
    required = {parameter.strip("*") for parameter in old if not parameter.endswith("=")}
    return (
        [parameter.strip("=") for parameter in new[: len(positional)]] == positional
        and set(old_names) <= set(new_names)
        and all(parameter.endswith("=") or parameter.strip("*") in required for parameter in new)
    )


@pytest.mark.parametrize("new", [["b", "a="], ["a"], ["a", "b"], ["a", "*b="], ["a", "b=", "c"]])
def test_a_changed_signature_is_noticed(new):
    assert accepts_the_same_calls(["a", "b="], ["a=", "b=", "*c="])
    assert not accepts_the_same_calls(["a", "b="], new)


def test_commands_keep_their_flags_and_arguments(released, now):
    for name, command in released["commands"].items():
        assert set(command["flags"]) - set(now["commands"][name]["flags"]) == set(), name
        assert now["commands"][name]["positional"][: len(command["positional"])] == command["positional"], name


def test_settings_keep_their_defaults_and_choices(released, now):
    for name, setting in released["settings"].items():
        assert setting["default"] in (now["settings"][name]["default"], "required"), name
        assert set(setting["choices"]) <= set(now["settings"][name]["choices"]), name
    tables = {name.rpartition(".")[0] for name in released["settings"]}
    added = {name: setting for name, setting in now["settings"].items() if name not in released["settings"]}
    assert [n for n, s in added.items() if s["default"] == "required" and n.rpartition(".")[0] in tables] == []


def test_a_registered_deployment_finds_its_flow_and_parameters(released, now):
    for entrypoint, flow in released["flows"].items():
        assert now["flows"][entrypoint]["name"] == flow["name"]
        assert accepts_the_same_calls(flow["parameters"], now["flows"][entrypoint]["parameters"]), entrypoint
    assert set(released["question"]) <= set(now["question"])


def test_published_tables_only_gain_columns_and_at_their_end(released, now):
    for table, columns in released["columns"].items():
        assert now["columns"][table][: len(columns)] == columns


def test_documented_python_names_take_the_same_calls(released, now):
    for name, parameters in released["python"].items():
        assert accepts_the_same_calls(parameters, now["python"][name]), name
