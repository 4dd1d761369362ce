"""From one kind of evidence to its rows of the tables."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from laneplan.models.effects import EFFECT_PERIODS, LANE_EFFECTS, Evidence
from laneplan.models.frames import conform
from laneplan.tasks.planning.effects.comparison import Comparison, Finding
from laneplan.tasks.planning.effects.forecasts import SiteForecasts, TripForecasts
from laneplan.tasks.planning.effects.intervals import Interval
from laneplan.tasks.planning.effects.updating import PUBLISHED, Update, update_from

_FACILITIES = ("protected", "painted", "calmed", "shared")
_DIGITS = 4
_MOST_LOG = 10.0


@dataclass(frozen=True)
class Measurement:
    evidence: Evidence
    comparison: Comparison
    forecasts: TripForecasts | SiteForecasts | None = None
    rides: np.ndarray | None = None
    """By cell, if the riding is of rides that may have to stay hidden."""

    def effects(self) -> pl.DataFrame:
        """The rows of `LANE_EFFECTS`."""
        facility = self.comparison.panel.units["facility"].cast(pl.String)
        groups = {"all": facility.is_not_null()} | {name: facility.eq_missing(name) for name in _FACILITIES}
        rows = []
        for name, members in groups.items():
            among = members.to_numpy()
            if finding := self.comparison.effect(among):
                rows.append({"facility": name} | self._row(finding) | self._details(finding) | self._forecast(among))
        return conform(pl.DataFrame(rows), LANE_EFFECTS).with_columns(pl.col(pl.Float64).round(_DIGITS))

    def periods(self) -> pl.DataFrame:
        """The rows of `EFFECT_PERIODS`."""
        findings = self.comparison.by_period()
        rows = [{"months_from_opening": months} | self._row(finding) for months, finding in findings.items()]
        return conform(pl.DataFrame(rows), EFFECT_PERIODS).with_columns(pl.col(pl.Float64).round(_DIGITS))

    def update(self) -> Update | None:
        finding = self.comparison.effect(self.forecasts.covers) if self.forecasts else None
        if finding is None or self.forecasts is None:
            return None
        return update_from(self.evidence, finding, self.forecasts.of(finding.contrast))

    def _row(self, finding: Finding) -> dict[str, object]:
        figures = _changes(finding.interval, has_ends=finding.is_measurable) | {"treated": finding.treated}
        return {"evidence": self.evidence, **figures, "rides": self._fewest_rides(finding)}

    def _details(self, finding: Finding) -> dict[str, object]:
        details: dict[str, object] = {"verdict": finding.verdict}
        details |= {"corridors": finding.corridors, "controls": finding.controls}
        if self.rides is not None:
            cells = finding.contrast.on_targets > 0
            details["lane_share"] = np.average(self.comparison.panel.dose[cells], weights=self.rides[cells] + 1e-9)
        if finding.is_measurable and finding.trend:
            details["earlier_trend"] = np.expm1(finding.trend.a_year.estimate)
            details |= _changes(finding.trend.net, "_net_of_trend")
        return details

    def _forecast(self, among: np.ndarray) -> dict[str, object]:
        """By the published response, since one that these lanes had updated would mark its own work."""
        finding = self.comparison.effect(among & self.forecasts.covers) if self.forecasts else None
        if finding is None or self.forecasts is None:
            return {}
        return {
            "forecast": float(np.expm1(self.forecasts.of(finding.contrast).under(PUBLISHED))),
            "forecast_treated": finding.treated,
            **_changes(finding.interval, "_where_forecast", has_ends=finding.is_measurable),
        }

    def _fewest_rides(self, finding: Finding) -> float | None:
        """The treated pairs' rides in a mean month of those that are compared, or of those before if that is less."""
        if self.rides is None:
            return None
        targets = finding.contrast.on_targets > 0
        before = self.comparison.panel.is_untreated & targets.any(axis=1, keepdims=True)
        return min(float(self.rides[cells].sum() / cells.any(axis=0).sum()) for cells in (targets, before))


def _changes(interval: Interval, suffix: str = "", *, has_ends: bool = True) -> dict[str, float | None]:
    """The columns `effect`, `low` and `high` as shares, with a suffix to their names."""
    effect, low, high = np.expm1(np.clip(interval[:3], -_MOST_LOG, _MOST_LOG)).tolist()
    if not has_ends:
        low = high = None
    return {f"effect{suffix}": effect, f"low{suffix}": low, f"high{suffix}": high}
