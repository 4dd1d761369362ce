"""What `laneplan estimate` prints."""

from laneplan.models.units import Units
from laneplan.tasks.demand.learning.coefficients import RouteCoefficients
from laneplan.tasks.presenting.terminal.estimates import estimates_text


def said(**coefficients):
    estimates = RouteCoefficients(coefficients, rides=1200, pairs=300, outings=7, log_likelihood=-1.0)
    return " ".join(estimates_text(estimates, Units("km", "m")).split())


def test_coefficients_are_also_given_as_distances_and_lead_to_a_command():
    text = said(eta=(5.0, 0.1), lane_value=(0.5, 0.05), turn=(0.25, 0.01))
    assert "a turn 0.250 0.010 50 m" in text
    assert "a metre of climb cannot be told" in text
    assert text.endswith("--eta 10")


def test_an_uncertain_liking_for_lanes_leads_to_no_advice():
    assert said(eta=(5.0, 0.1), lane_value=(0.1, 0.2)).endswith("so keep the default eta.")
