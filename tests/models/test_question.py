"""A scenario's options are declared once, and a question lays them over a scenario."""

import pytest
from pydantic import ValidationError

from laneplan import InputError, RouteChoice, SolverOptions, Utility
from laneplan.cli.main import build_app
from laneplan.models.question import OPTIONS, Question
from laneplan.models.scenario import Scenario

BASE = Scenario(
    budget=5000,
    utility=Utility(pair_bonus=2, saturation_km=5),
    route_choice=RouteChoice(eta=7),
    solver=SolverOptions(gap=0.1),
    must_build=("High Street",),
)


def test_an_empty_question_changes_nothing():
    assert Question().over(BASE) == BASE


def test_options_replace_the_scenarios_and_street_lists_add_up():
    asked = Question(budget_km=2, alpha=1.1, path_size=0, method="milp", must_build=["Low Street"]).over(BASE)
    assert asked == Scenario(
        budget_km=2,
        utility=Utility(alpha=1.1, saturation_km=5),
        route_choice=RouteChoice(eta=7, path_size=0),
        solver=SolverOptions(gap=0.1, method="milp"),
        must_build=("High Street", "Low Street"),
    )


def test_route_choice_is_switched_before_its_coefficients_are_set():
    fixed = Question(route_choice=False).over(BASE)
    assert fixed.route_choice is None
    assert Question(route_choice=True, eta=3).over(fixed).route_choice == RouteChoice(eta=3)
    with pytest.raises(InputError, match="--eta has no effect"):
        Question(eta=3).over(fixed)


def test_every_option_has_words_a_flag_and_a_field_in_the_flows_form():
    from laneplan.flows.what_if import what_if

    arguments = build_app()["plan"].assemble_argument_collection()
    flags = {argument.field_info.name for argument in arguments}
    for name, option in OPTIONS.items():
        assert option.field.title and option.field.description, name
        assert name in flags
        assert what_if.parameters.properties[name]["description"] == option.field.description


def test_a_wrong_value_is_our_error_and_still_pydantics():
    with pytest.raises(InputError, match=r"alpha: 0\.5 is not allowed") as caught:
        Utility(alpha=0.5)
    assert isinstance(caught.value, ValidationError)
    assert caught.value.errors()[0]["loc"] == ("alpha",)
