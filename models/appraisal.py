"""The assumptions with which a plan is valued in money. Each field's description is the source of its default."""

from typing import Any, Literal, Self

from pydantic import Field

from laneplan.models.base import Model
from laneplan.models.counts import MeanOf

POUNDS = ("", "£", "GBP")
"""The currencies that need no exchange rate. Amounts without a currency are taken to be pounds."""

_AMAT = "Active Mode Appraisal Toolkit (AMAT), May 2026"
_AMAT_PRICES = f"{_AMAT}; 2023 prices"
_CASUALTIES = "UK Department for Transport, table RAS4001; taken as 2023 prices"
_COPENHAGEN = "Fosgerau and others 2023, Copenhagen: 0.052 a minute, at 15 km/h"
_CYIPT = "Cycling Infrastructure Prioritisation Toolkit, England; prices of about 2018"

GROWTH_RULE = ("new_trips", "new_trips_low", "new_trips_high", "paint_effect", "trip_share_on_lanes")
"""The settings of the rule that riding grows alike on every new lane. It values the plans that have no forecast, and
every plan once the city sets one of them."""

_AS_PART_OF_A_LANE = ("calmed_cost_per_km", "cost_per_crossing")  # Their defaults follow a protected lane's cost.

RESPONSE = ("trip_response", "trip_response_low", "trip_response_high")


def _assumed(default: float | None, title: str, unit: str, source: str, most: float = 1e12, **limits: Any) -> Any:
    """`unit` is money, share (shown as a percentage) or number."""
    limits = limits or {"ge": 0}
    return Field(default, title=title, description=source, json_schema_extra={"unit": unit}, le=most, **limits)


class AppraisalSettings(Model):
    """The table `[appraisal]`. Amounts that the city gives are in its own currency, and the defaults are in pounds."""

    exchange_rate: float | None = _assumed(None, "Units of the city's currency to the pound", "number", "", 1e7, gt=0)

    trip_response: float | None = _assumed(
        0.21, "Growth of a pair's trips for each felt km that its journey gains", "share", _COPENHAGEN, 5
    )
    trip_response_low: float = _assumed(0.1, "The same, at the low end", "share", "Half of Copenhagen's", 5)
    trip_response_high: float = _assumed(0.42, "The same, at the high end", "share", "Twice Copenhagen's", 5)

    new_trips: float = _assumed(
        0.18,
        "Growth of riding on a new protected lane, from trips not cycled before",
        "share",
        "Moran, Salman and Yabe 2025: Citi Bike trips beside new protected lanes",
        5,
    )
    new_trips_low: float = _assumed(
        0.11, "The same, at the low end", "share", "Kraus and Koch 2021: the low estimate for pop-up lanes", 5
    )
    new_trips_high: float = _assumed(
        0.6, "The same, at the high end", "share", "Fosgerau and others 2023: trips due to Copenhagen's lanes", 5
    )
    paint_effect: float = _assumed(
        0.0,
        "Part of that growth which a painted lane brings",
        "share",
        "Moran, Salman and Yabe 2025: no effect of paint beside a control group",
        1,
    )
    trip_share_on_lanes: float = _assumed(
        1.0,
        "Part of a new trip that lies on the new lanes",
        "share",
        "The cautious limit: no kilometre elsewhere is counted",
        1,
        ge=0.05,
    )
    trip_km: float = _assumed(5.71, "Length of a trip in km", "number", _AMAT, 50, ge=0.1)
    speed_kmh: float = _assumed(15.0, "Cycling speed in km/h", "number", _AMAT, 50, ge=1)
    days_per_year: float = _assumed(253.0, "Days of riding a year", "number", _AMAT, 366, gt=0)
    return_share: float = _assumed(0.9, "Trips that have a return trip", "share", _AMAT, 1)

    protected_per_minute: float = _assumed(0.05710074, "Worth of a minute on a protected lane", "money", _AMAT_PRICES)
    painted_per_minute: float = _assumed(0.0521615, "Worth of a minute on a painted lane", "money", _AMAT_PRICES)
    shared_per_minute: float = _assumed(0.01278375, "Worth of a minute on a shared lane", "money", _AMAT_PRICES)

    life_year_value: float = _assumed(92_239.54, "Worth of a year of life", "money", _AMAT_PRICES)
    mortality_factor: float = _assumed(1.0, "Death rates, as a multiple of the toolkit's", "number", _AMAT, 10)
    health_build_up_years: int = _assumed(5, "Years until the full gain in health", "number", _AMAT, 100, ge=1)
    work_hour_value: float = _assumed(30.029348, "Worth of an hour of work", "money", _AMAT_PRICES)
    sick_days: float = _assumed(5.7, "Days off sick a year", "number", _AMAT, 366)
    employed_share: float = _assumed(0.564, "Riders who are in work", "share", _AMAT, 1)

    car_km_per_km: float = _assumed(0.175, "Car km avoided by a km of new cycling", "number", _AMAT, 2)
    car_km_value: float = _assumed(
        0.03108,
        "Worth of a car km avoided",
        "money",
        "Greenhouse gases alone, worked back from AMAT's example; 2023 prices",
    )

    collision_factor: float = _assumed(
        0.72, "Collisions with a protected lane, against none", "share", "Lusk and others 2011", 2
    )
    painted_collision_factor: float = _assumed(
        1.0, "Collisions with a painted lane, against none", "share", "FHWA 2021: no proven effect on injuries", 2
    )
    collision_years: float | None = _assumed(None, "Years that the collisions file covers", "number", "", 200, gt=0)
    unrated_severity: Literal["fatal", "serious", "slight"] = Field(
        default="slight", title="Severity of a collision that has none", description="The cautious choice"
    )
    fatal_value: float = _assumed(2_411_659.0, "Worth of preventing a death", "money", _CASUALTIES)
    serious_value: float = _assumed(271_003.0, "Worth of preventing a serious injury", "money", _CASUALTIES)
    slight_value: float = _assumed(20_892.0, "Worth of preventing a slight injury", "money", _CASUALTIES)

    protected_cost_per_km: float = _assumed(
        960_000.0, "Cost of a km of protected lane, without the city's own", "money", f"{_CYIPT}; stepped tracks"
    )
    painted_cost_per_km: float = _assumed(
        460_000.0, "Cost of a km of painted lane, without the city's own", "money", f"{_CYIPT}; both sides"
    )
    shared_cost_per_km: float = _assumed(
        15_000.0, "Cost of a km of shared lane, without the city's own", "money", f"{_CYIPT}; a cycle street"
    )
    calmed_cost_per_km: float = _assumed(
        120_000.0,
        "Cost of calming a km of street, without the city's own",
        "money",
        "An eighth of a protected lane: ten times a 20 mph zone (Taylor and Hiblin 2017), to allow for diverters",
    )
    cost_per_crossing: float = _assumed(
        144_000.0,
        "Cost of treating a crossing, without the city's own",
        "money",
        "150 m of protected lane, which is about a hybrid beacon (US Department of Transportation, 2010)",
    )
    optimism_bias: float = _assumed(0.23, "Added to building costs for overruns", "share", _AMAT, 5)
    market_price_factor: float = _assumed(1.19, "Factor on costs for indirect taxes", "number", _AMAT, 3, gt=0)
    upkeep: float = _assumed(0.005, "Upkeep a year, as part of the building cost", "share", "AMAT's example", 0.5)

    years: int = _assumed(20, "Years of use that are counted", "number", "AMAT's example", 100, ge=1)
    discount_rate: float = _assumed(0.035, "Discount rate", "share", _AMAT, 0.3)
    health_discount_rate: float = _assumed(0.015, "Discount rate for health", "share", _AMAT, 0.3)
    use_growth: float = _assumed(0.0075, "Yearly growth of cycling, for 20 years", "share", _AMAT, 0.2, ge=-0.2)
    value_growth: float = _assumed(
        0.0, "Yearly growth in the worth of time", "share", "None, where AMAT follows a forecast of incomes", 0.2
    )

    @classmethod
    def unit_of(cls, name: str) -> str:
        """Whether a setting is money, a share, a number or a word."""
        extra = cls.model_fields[name].json_schema_extra
        return str(extra["unit"]) if isinstance(extra, dict) else "word"

    @property
    def amounts_in_pounds(self) -> list[str]:
        """The amounts of money that are left at their defaults."""
        left_out = [name for name in type(self).model_fields if name not in self.model_fields_set]
        return [name for name in left_out if self.unit_of(name) == "money"]

    def check_currency(self, currency: str, *, has_costs: bool) -> None:
        """Raise a `ValueError` if pounds would be mixed with another currency."""
        if currency.upper() in POUNDS:
            if self.exchange_rate not in (None, 1):
                raise ValueError("[appraisal] has an exchange_rate, so [city] should name a currency other than pounds")
            return
        needed = [name for name in self.amounts_in_pounds if not (has_costs and name.endswith("_cost_per_km"))]
        needed = [name for name in needed if name not in _AS_PART_OF_A_LANE]
        if needed and self.exchange_rate is None:
            raise ValueError(
                f"the appraisal's defaults are in pounds, and the city's currency is {currency}. Under [appraisal], "
                f"set exchange_rate to what a pound is worth in {currency}, or give your own {', '.join(needed)}"
            )

    def days_for(self, mean_of: MeanOf | None) -> float:
        """The days a year for cyclists a day of this kind. The default is AMAT's number of working days."""
        if mean_of == "all-days" and "days_per_year" not in self.model_fields_set:
            return 365.0
        return self.days_per_year

    def converted(self) -> Self:
        """With every amount in the city's currency."""
        rate = self.exchange_rate or 1.0
        amounts = {name: getattr(self, name) * rate for name in self.amounts_in_pounds}
        lane = amounts.get("protected_cost_per_km", self.protected_cost_per_km)
        lane_rate = lane / AppraisalSettings.model_fields["protected_cost_per_km"].default
        amounts |= {name: getattr(self, name) * lane_rate for name in _AS_PART_OF_A_LANE if name in amounts}
        return self.model_copy(update=amounts)

    @property
    def has_own_response(self) -> bool:
        """Whether the city has said how trips grow, so that no measurement of its lanes may change that."""
        return self.has_own_growth or not self.model_fields_set.isdisjoint(RESPONSE)

    @property
    def has_own_growth(self) -> bool:
        """Whether the city has set the growth on new lanes, which then takes the place of the forecast's new trips."""
        return not self.model_fields_set.isdisjoint(GROWTH_RULE)
