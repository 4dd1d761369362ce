"""How often the intervals of `laneplan effects` cover the truth.

python benchmarks/effects.py counts      # Simulated cities.
python benchmarks/effects.py trips
python benchmarks/effects.py placebo     # Portland's real counts, with lanes that were never built.
"""

import argparse
import tempfile
import tomllib
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import shapely
from cities import portland
from commands import DATA

from laneplan.models.routing import CostFunction
from laneplan.models.settings import CitySettings
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.locations import location_numbers
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.planning.effects.comparison import Comparison
from laneplan.tasks.planning.effects.counts import count_panel
from laneplan.tasks.planning.effects.panel import Periods
from laneplan.tasks.planning.effects.rerouting import reroute
from laneplan.tasks.planning.effects.trips import routed_panel
from laneplan.tasks.reading.counts.site_counts import read_counts
from laneplan.tasks.simulation.openings import Truth, simulate_counts, simulate_trips
from laneplan.tasks.simulation.town import write_town

CASES = {
    "No effect": Truth(),
    "+20%": Truth(0.2),
    "+20%, staggered": Truth(0.2, staggered=True),
    "+20%, one lane": Truth(0.2, lanes=1),
    "+20%, three lanes": Truth(0.2, lanes=3, staggered=True),
    "+20%, twenty lanes": Truth(0.2, lanes=20, staggered=True),
    "None, rising 3% a year anyway": Truth(rising=0.03, staggered=True),
    "None, rising 8% a year anyway": Truth(rising=0.08, staggered=True),
    "None, rising 25% a year anyway": Truth(rising=0.25, staggered=True),
}
MONTHS = Periods.of(pl.date_range(date(2020, 1, 1), date(2022, 12, 1), "1mo", eager=True), monthly=True)
STATIONS = 80


def finding_of(panel):
    return Comparison(panel).effect(np.ones(panel.units.height, bool))


def by_counts(truth, rounds):
    return [finding_of(count_panel(*simulate_counts(truth, seed)).panel) for seed in range(rounds)]


def by_trips(network, truth, rounds):
    """The lanes and the stations are drawn anew for each tenth of the rounds."""
    findings = []
    graph = Graph(network)
    model = CostModel(graph, CostFunction())
    streets = network.segments.filter(kind="street").group_by("name").agg(pl.sum("length_m")).drop_nulls()
    names = streets.filter(pl.col("length_m") > 1000)["name"].sort().to_numpy()
    for town in range(10):
        rng = np.random.default_rng(town)
        chosen = rng.choice(names, min(truth.lanes, len(names)), replace=False)
        months = rng.integers(10, 27, len(chosen)) if truth.staggered else np.full(len(chosen), 18)
        dates = {name: date(2020 + month // 12, month % 12 + 1, 1) for name, month in zip(chosen, months, strict=True)}
        opened = pl.col("name").replace_strict(dates, default=None)
        segments = network.segments.with_columns(
            opened_on=opened, opened_by=opened, facility_before="facility", stress_before="stress"
        )
        links = network.links.with_columns(forward_cost_before="forward_cost", backward_cost_before="backward_cost")
        middles = shapely.get_coordinates(shapely.centroid(shapes_of(segments.filter(kind="street"))))
        lonlat = rng.choice(middles, STATIONS, replace=False)
        xy = graph.plane.to_metres(lonlat)
        ends = np.argwhere(~np.eye(STATIONS, dtype=bool))
        origin, destination = location_numbers(graph, graph.snap(lonlat))[ends].T
        x, y = xy[ends].mean(axis=1).T
        pairs = pl.DataFrame({"origin": origin, "destination": destination, "x": x, "y": y})
        dated = replace(network, segments=segments, links=links)
        routed = reroute(dated, model, pairs, pl.col("opened_on").is_not_null(), varied=False)
        metres = routed.before * routed.segments["length_m"].to_numpy()
        share = metres @ MONTHS.is_open(routed.segments) / metres.sum(axis=1).clip(1)[:, None]
        for seed in range(town, rounds, 10):
            trips = simulate_trips(truth, seed, xy, ends, share)
            findings.append(finding_of(routed_panel(routed, pairs, trips, MONTHS).panel))
    return findings


def by_placebo(data, lanes, rounds):
    """Sites within 30 m of a made-up line of 600 m, which runs along the grid through a site, "get a lane"."""
    city = CitySettings(**tomllib.loads(portland(data))["city"])
    counts = read_counts(city.counters, city)
    sites = pl.concat(frame.select("site_id", "geometry") for frame in (counts.sites, counts.old_sites))
    lonlat = shapely.get_coordinates(shapes_of(sites))
    findings = []
    for seed in range(rounds):
        rng = np.random.default_rng(seed)
        middles = rng.choice(lonlat, lanes, replace=False)
        half = np.array([[0.004, 0], [0, 0.0027]])[rng.integers(2, size=lanes)]
        lines = shapely.linestrings(np.stack([middles - half, middles + half], axis=1))
        made_up = pl.DataFrame({"year": rng.integers(2009, 2018, lanes), "geometry": shapely.to_wkb(lines).tolist()})
        made_up = made_up.with_columns(
            name=pl.lit(None, pl.String),
            facility=pl.lit("painted"),
            opened_on=pl.date("year", 1, 1),
            opened_by=pl.date("year", 12, 31),
        )
        findings.append(finding_of(count_panel(sites, counts.periods, made_up).panel))
    return findings


def report(case, truth, findings):
    findings = [finding for finding in findings if finding and finding.is_measurable]
    estimate, low, high, _ = np.array([finding.interval for finding in findings]).T
    covered = (low <= np.log1p(truth)) & (np.log1p(truth) <= high)
    verdicts = np.array([finding.verdict for finding in findings])
    net = [finding.trend.net for finding in findings if finding.trend]
    net_covered = np.array([interval.low <= np.log1p(truth) <= interval.high for interval in net])
    shares = (covered, net_covered, verdicts == "earlier_trend", verdicts == "rose")
    cells = [f"{len(findings)}", f"{np.expm1(estimate.mean()):+.1%}", f"{np.median(high - low) / 2:.2f}"]
    print(f"| {case} | {' | '.join(cells + [f'{share.mean():.0%}' for share in shares])} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("evidence", choices=["counts", "trips", "placebo"])
    parser.add_argument("--rounds", type=int, default=300)
    parser.add_argument("--data", type=Path, default=DATA)
    options = parser.parse_args()
    print('| Truth | Rounds | Mean effect | Half width | Covered | Net of trend | Warned | Said "rose" |')
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    if options.evidence == "placebo":
        for lanes in (2, 5, 20):
            report(f"{lanes} made-up lanes", 0.0, by_placebo(options.data.resolve(), lanes, options.rounds))
    elif options.evidence == "counts":
        for case, truth in CASES.items():
            report(case, truth.effect, by_counts(truth, options.rounds))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            network = build_network(StreetSettings(file=write_town(Path(scratch, "town.osm.pbf"))))
        for case, truth in CASES.items():
            report(case, truth.effect, by_trips(network, truth, options.rounds))


if __name__ == "__main__":
    main()
