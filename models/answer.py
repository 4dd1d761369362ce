"""What a session answers. All of it may be published: it holds no route, and no figure from a hidden count."""

from typing import Any

from laneplan.models.base import Model
from laneplan.models.legacy import renamed
from laneplan.models.plan import Changes


class Corridor(Model):
    """A corridor of a plan that is not stored. It runs along `streets`, of which `name` is the longest."""

    name: str
    streets: tuple[str, ...]
    from_street: str | None
    to_street: str | None
    length_m: float
    segment_ids: tuple[int, ...]


class Figures(Model):
    """A plan's new segments, and what they do for riders.

    Attributes
    ----------
    segment_ids
        The segments that get a lane, and the crossings that are treated.
    crossing_ids
        The crossings among them.
    length_km, cost
        Their kilometres, and their cost in the city's currency. The cost is None without unit costs.
    benefit
        What they add to riders' utility a day, to two digits. In a plan for value it is their net present value.
    coverage
        The share (0 to 1) of the ridden distance that is on a lane, or needs none, once they are built.
    mean_run_m
        The usual unbroken stretch, to 10 m.
    hidden_km
        The kilometres that have too few rides to publish. They count for nothing in the three figures above.
    calmed_km
        The part of `length_km` that is calmed, and gets no lane.
    is_for_value
        Whether `benefit` is money.
    is_for_access
        Whether `benefit` is the homes that gain access.
    """

    segment_ids: tuple[int, ...]
    length_km: float
    cost: float | None
    benefit: float
    coverage: float
    mean_run_m: float
    hidden_km: float
    crossing_ids: tuple[int, ...] = ()
    calmed_km: float = 0.0
    is_for_value: bool = False
    is_for_access: bool = False


class Comparison(Model):
    """A plan beside another, under one model.

    Attributes
    ----------
    plan, other
        The figures of both.
    share
        The plan's benefit over the other's, to three decimals. None if the other has no benefit.
    changes
        The kilometres that the plan keeps of the other, and those that it adds and drops, by street.
    """

    plan: Figures
    other: Figures
    share: float | None
    changes: Changes


class Answer(Model):
    """The best that is known so far about one question.

    Attributes
    ----------
    plan
        The plan that was found, or the one that was given.
    today
        The figures with nothing built.
    projects
        The plan's corridors, the longest first. `corridors` gives the same.
    comparison
        A given plan beside the best at its cost. Or a plan with rules for single segments beside the best without them.
    gap
        The share by which the plan that was searched for can at most fall short of the best. None without a bound.
    is_given
        Whether the question gave the plan, as `given_segments`.
    is_final
        Whether the search has ended.
    ignored_km
        The kilometres, given or insisted on, that have a lane, need none or can have none.
    currency, covered_words
        The unit of costs, and what `coverage` counts, such as "on a lane or path".
    options
        With these, `Workspace.what_if` stores exactly this plan.
    unspent_share
        The share (0 to 1) of the budget that the plan leaves.
    riders_respond
        Whether the search lets riders move as the forecast does. `gap` then holds among the routes that it has tried.
    """

    plan: Figures
    today: Figures
    projects: tuple[Corridor, ...]
    comparison: Comparison | None
    gap: float | None
    is_given: bool
    is_final: bool
    ignored_km: float
    currency: str
    covered_words: str
    options: dict[str, Any]
    unspent_share: float = 0.0
    riders_respond: bool = False

    @property
    def corridors(self) -> tuple[Corridor, ...]:
        return self.projects


def __getattr__(name: str) -> Any:
    return renamed(__name__, name)
