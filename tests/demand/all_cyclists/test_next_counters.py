"""Where the next counters should go."""

import polars as pl

from laneplan.tasks.presenting.report.flow_words import next_counters_words

COLUMNS = ["segment_id", "corridor", "name", "length_m", "all_riders_low", "all_riders_high"]
STREETS = pl.DataFrame(
    [
        (1, 1, "Counted Street", 900, 5000, 5000),
        (2, 2, "Short Street", 100, 100, 900),
        (3, 3, "Long Street", 500, 100, 300),
        (4, 3, None, 100, 100, 500),
        (5, None, "Unplanned Street", 900, 100, 9000),
    ],
    COLUMNS,
    orient="row",
)


def test_the_corridor_with_the_most_uncertain_cycling_comes_first_at_its_least_known_block():
    sites = "an unnamed street (corridor 3, segment 4); Short Street (corridor 2, segment 2)."
    assert next_counters_words(STREETS).endswith(f": {sites}")


def test_without_a_range_there_is_no_advice():
    assert next_counters_words(STREETS.with_columns(all_riders_low=pl.lit(None, pl.Float64))) == ""
