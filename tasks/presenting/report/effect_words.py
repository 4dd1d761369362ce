"""What built lanes did, in words. Rows are those of `lane_effects`."""

from typing import Any

import polars as pl

from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.effects import WIDEST_FACTOR, CityResponse

Row = dict[str, Any]

TITLES = {"counts": "By counts on the street", "trips": "By trips between origins and destinations"}
VERDICTS = {
    "rose": "rose",
    "fell": "fell",
    "unclear": "cannot tell",
    "earlier_trend": "earlier trend",
    "too_few": "too little data",
    "hidden": "too few rides to show",
}
OWN_RESPONSE = "Forecasts use the growth that is set under [appraisal], whatever is measured here."

_UNITS = {
    "counts": ("counting site", "counting sites"),
    "trips": ("origin-destination pair", "origin-destination pairs"),
}


def change(share: float | None) -> str:
    return "" if share is None else f"{round(100 * share):+,d}%"


def interval(low: float | None, high: float | None) -> str:
    return "" if low is None else f"{change(low)} to {change(high)}"


def figures(row: Row) -> tuple[str, str]:
    """The change and its interval for a table. A figure that may be off many times over would only mislead."""
    if row["low"] is not None and 1 + row["high"] > WIDEST_FACTOR * (1 + row["low"]):
        return "", "very wide"
    return change(row["effect"]), interval(row["low"], row["high"])


def forecast_doubts(table: pl.DataFrame) -> list[str]:
    """A sentence for each kind of evidence by which the forecast missed."""
    missed = ~pl.col("forecast").is_between("low_where_forecast", "high_where_forecast")
    return [
        f"For lanes that the city has built, laneplan would have forecast {change(row['forecast'])}, and the "
        f"{row['evidence']} show {change(row['effect_where_forecast'])}."
        for row in table.filter(missed, facility="all").to_dicts()
    ]


def sentences(rows: pl.DataFrame) -> list[str]:
    """For the rows of one kind of evidence."""
    row = rows.filter(facility="all").row(0, named=True)
    if row["verdict"] == "hidden":
        return ["Too few rides pass the new lanes for their change to be published, so the data cannot tell."]
    if row["verdict"] == "too_few":
        return [
            f"The data cannot tell what the lanes did. There is a change of {change(row['effect'])} at "
            f"{_units(row, 'treated')}, against {_units(row, 'controls')} that got nothing. With so few, it may "
            "as well be chance, so there is no interval."
        ]
    said = [_finding(row), *_warnings(row, rows)]
    if row["forecast"] is not None:
        said.append(_forecast(row))
    return said


def response_words(response: CityResponse | None) -> str:
    published = f"{AppraisalSettings().trip_response:.0%}"
    if response is None:
        return (
            "The evidence is not firm enough to change the forecasts. "
            f"They keep the published {published} more trips for a felt kilometre."
        )
    return (
        f"The city's {response.evidence} give {response.measured:.0%} more trips for a felt kilometre, and the "
        f"published figure is {published}. Weighing the two, forecasts now use {response.trip_response:.0%} "
        f"({response.trip_response_low:.0%} to {response.trip_response_high:.0%})."
    )


def _units(row: Row, column: str) -> str:
    one, many = _UNITS[row["evidence"]]
    return f"1 {one}" if row[column] == 1 else f"{row[column]:,} {many}"


def _finding(row: Row) -> str:
    corridors = "1 corridor" if row["corridors"] == 1 else f"{row['corridors']:,} corridors"
    figure = f"{change(row['effect'])} ({interval(row['low'], row['high'])})"
    basis = f"That is of {_units(row, 'treated')} on {corridors}, against {row['controls']:,} that got nothing."
    if row["evidence"] == "counts":
        return (
            f"After the openings, cycling at the lanes changed by {figure}. {basis} "
            "It includes riders who came from other streets."
        )
    usual = (1 + row["effect"]) ** row["lane_share"] - 1
    return (
        f"After the openings, trips changed by {figure} for a journey wholly on new lanes. {basis} "
        f"The mean journey had {row['lane_share']:.0%} of its way on them, which makes {change(usual)}."
    )


def _warnings(row: Row, rows: pl.DataFrame) -> list[str]:
    warnings = []
    if row["verdict"] == "unclear":
        warnings.append("With this interval, the data cannot tell whether the lanes made a difference.")
    if row["verdict"] == "earlier_trend":
        warnings.append(
            f"Warning: the trend began before the openings. These streets were already changing by "
            f"{change(row['earlier_trend'])} a year against the others. If that would have gone on, the lanes' own "
            f"effect is {change(row['effect_net_of_trend'])}. The interval covers both readings."
        )
    elif trending := rows.filter(verdict="earlier_trend")["facility"].to_list():
        warnings.append(f"Warning: at the {' and '.join(trending)} lanes, the trend began before the openings.")
    if row["earlier_trend"] is None:
        warnings.append("There are too few periods before the openings to check for an earlier trend.")
    elif row["verdict"] in ("rose", "fell"):
        net = f"{change(row['effect_net_of_trend'])} ({interval(row['low_net_of_trend'], row['high_net_of_trend'])})"
        warnings.append(
            f"All lanes together show no earlier trend. Allowing for one too weak to be seen, the change is {net}."
        )
    return warnings


def _forecast(row: Row) -> str:
    forecast, low, high = row["forecast"], row["low_where_forecast"], row["high_where_forecast"]
    said = f"For these lanes laneplan would have forecast {change(forecast)}"
    if row["forecast_treated"] != row["treated"]:
        happened = change(row["effect_where_forecast"]) + ("" if low is None else f" ({interval(low, high)})")
        said = (
            f"At the {_units(row, 'forecast_treated')} that laneplan can route riders past, the change was {happened}. "
            f"There it would have forecast {change(forecast)}"
        )
    if low is None:
        return f"{said}."
    if forecast > high:
        return f"{said}, which is too high."
    if forecast < low:
        return f"{said}, which is too low."
    return f"{said}, which is within the interval."
