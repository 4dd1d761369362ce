"""How far the flows can be trusted: what was learned from traces, and how they compare with counts."""

import polars as pl

from laneplan.models.counts import RiderEstimate
from laneplan.models.demand import MonthSummary

NEXT_COUNTERS = 5
BELOW_RIDES = (
    "The counts show fewer cyclists than the rides alone, so the figures for all cyclists are probably far too low. "
    "If the counts are a sample, as an app's are, set counters_factor under [city]."
)


def routing_words(month: MonthSummary) -> str | None:
    """How the month's trips without a trace got their routes."""
    if month.routing is None or not {"inferred", "potential"} & set(month.outcomes):
        return None
    fit = month.routing.fit
    if fit is None:
        text = "Inferred routes follow the default costs, as no traces were there to learn from."
    elif fit.used:
        text = (
            f"Inferred routes are fitted to {fit.rides:,} traced journeys. Of those held out, they put "
            f"{fit.fitted_error:.0%} of the distance on the wrong street, and the defaults {fit.default_error:.0%}."
        )
    else:
        text = (
            f"Inferred routes follow the default costs, which put {fit.default_error:.0%} of the held-out traces' "
            f"distance on the wrong street. A fit did no better ({fit.fitted_error:.0%})."
        )
    if month.outings:
        text += f" {month.outings:,} trips took so long that they are routed as outings."
    return text


def counts_words(riders: RiderEstimate) -> list[str]:
    """Sentences on the estimate of all cyclists."""
    notes = [f"{note}." for note in riders.notes]
    if riders.model == "share":
        return [
            "All cyclists are the rides over bike_share_part or, without rides, a census. No count checks that.",
            *notes,
        ]
    sentences = []
    if riders.r2 is not None:
        sentences.append(
            f"Against {riders.sites:,} counts, the flows have an r² of {riders.r2:.2f} and a rank correlation of "
            f"{riders.rank_correlation:.2f}."
        )
    if riders.error is None:
        sentences.append("All cyclists are scaled from one counting site, which leaves none to check the estimate.")
    else:
        sentences.append(
            f"At sites left out of its fit, the estimate of all cyclists errs by {riders.error:.0%}; one number for "
            f"all streets errs by {riders.constant_error:.0%}."
        )
    if riders.below_rides:
        sentences.append(BELOW_RIDES)
    if not riders.uses_rides:
        basis = "the mean count" if riders.model == "constant" else "each street's place in the network"
        sentences.append(f"The rides explain nothing of the counts, so the estimate falls back on {basis}.")
    if riders.is_local:
        sentences.append("Each count corrects the estimate around it and along the routes that pass it.")
    if riders.counters_at == "junctions":
        sentences.append("A count is taken for all arms of its junction, so each street there has only a part of it.")
    if riders.mean_of:
        sentences.append(f"Cyclists a day are a mean over {riders.mean_of.replace('-', ' ')}.")
    return sentences + notes


def next_counters_words(streets: pl.DataFrame) -> str:
    """Where to count next, from a published plan's `streets`. It is empty if their estimate has no range.

    A corridor's doubt is the width of the range in cyclist-km. Its site is the segment with the widest range.
    """
    width = pl.col("all_riders_high") - pl.col("all_riders_low")
    planned = streets.filter(pl.col("corridor").is_not_null(), width > 0).sort("segment_id")
    corridors = planned.group_by("corridor").agg(
        pl.col("name", "segment_id").get(width.arg_max()), doubt=(width * pl.col("length_m")).sum()
    )
    first = corridors.sort("doubt", "corridor", descending=[True, False]).head(NEXT_COUNTERS)
    sites = [
        f"{name or 'an unnamed street'} (corridor {corridor}, segment {segment_id})"
        for corridor, name, segment_id, _ in first.rows()
    ]
    if not sites:
        return ""
    return f"New counts would firm up the plan most where its cycling is least certain: {'; '.join(sites)}."
