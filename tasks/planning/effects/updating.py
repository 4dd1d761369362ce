"""Weighing the city's own evidence against the published response, by Bayes' rule.

The prior is log-normal, and the published range holds 80% of it. The measured change is normal around what each
response would have forecast. Its variance also allows that the next lanes differ from those that were measured.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.effects import CityResponse, Evidence
from laneplan.tasks.planning.effects.comparison import Finding
from laneplan.tasks.planning.effects.forecasts import Forecast

PUBLISHED = AppraisalSettings().trip_response or 0.0
RANGE_SHARE = 0.8
BETWEEN_CORRIDORS = 0.1
"""The standard deviation that is assumed between the responses on two corridors of one city."""

MOVED_DOUBT = 0.5
"""A counter also sees the riders who move. The forecast of those is taken to be this uncertain, as a share."""

FIRM_ERROR = 0.15
FIRM_SHARE = 1 / 3
"""Evidence is firm if the response that it gives has a standard error below either of these."""

_RESPONSES = np.geomspace(0.002, 5.0, 800)


class Update(NamedTuple):
    response: CityResponse
    error: float  # Of the response that the evidence gives by itself.


def update_from(evidence: Evidence, finding: Finding, forecast: Forecast) -> Update | None:
    """None unless the evidence is firm."""
    if not finding.is_measurable or finding.has_earlier_trend:
        return None
    forecasts = forecast.under(_RESPONSES)
    slope = float(np.interp(PUBLISHED, _RESPONSES, np.gradient(forecasts, _RESPONSES)))
    if slope <= 1e-9:  # The lanes gained nobody anything, so any response would have forecast the same.
        return None
    observed = finding.interval.estimate
    of_corridors = slope * BETWEEN_CORRIDORS / np.sqrt(finding.corridors)
    error = float(np.linalg.norm([finding.interval.error, of_corridors, MOVED_DOUBT * forecast.moved]))
    measured = float(np.interp(observed, forecasts, _RESPONSES, left=0.0))
    if error / slope > max(FIRM_ERROR, FIRM_SHARE * measured):
        return None

    prior_spread = np.log(AppraisalSettings().trip_response_high / PUBLISHED) / ndtri((1 + RANGE_SHARE) / 2)
    log_density = -((np.log(_RESPONSES / PUBLISHED) / prior_spread) ** 2 + ((observed - forecasts) / error) ** 2) / 2
    below = np.cumsum(np.exp(log_density - log_density.max()))
    shares = [(1 - RANGE_SHARE) / 2, 0.5, (1 + RANGE_SHARE) / 2]
    # Two decimals keep a month's news from changing every plan for nothing.
    low, middle, high = np.interp(shares, below / below[-1], _RESPONSES).round(2).tolist()
    response = CityResponse(
        trip_response=middle,
        trip_response_low=low,
        trip_response_high=high,
        measured=round(measured, 2),
        evidence=evidence,
        corridors=finding.corridors,
    )
    return Update(response, error / slope)
