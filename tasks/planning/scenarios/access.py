"""What any plan does for access, whatever it was chosen for."""

import io
from collections.abc import Callable, Iterable
from functools import partial

import polars as pl

from laneplan.models.access import Access
from laneplan.models.fingerprint import code_version, fingerprint
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning.access.islands import Islands
from laneplan.tasks.planning.access.model import AccessModel
from laneplan.tasks.planning.access.tables import access_table, street_table
from laneplan.tasks.planning.corridors.tables import OUTSIDE_DISTRICTS


def access_model(inputs: PlanInputs, scenario: Scenario) -> AccessModel:
    """Copies of the inputs share it, and with it today's access."""
    assert inputs.network is not None
    key = f"access {scenario.access_rule}"
    if key not in inputs.memo:
        inputs.memo[key] = AccessModel(inputs.network, inputs.items, scenario, partial(kept_frame, inputs))
    return inputs.memo[key]


def kept_frame(inputs: PlanInputs, name: str, search: Callable[[], pl.DataFrame]) -> pl.DataFrame:
    """The result of a search on the inputs' network, which is stored with the next plan for those after it."""

    def content() -> bytes:
        stream = io.BytesIO()
        search().write_ipc(stream, compression="zstd")
        return stream.getvalue()

    search_id = fingerprint(inputs.data.network_id, name, code_version())
    searches = inputs.searches
    found = searches.new.get(search_id) or searches.find(search_id)
    if not found:
        found = searches.new[search_id] = content()
    return pl.read_ipc(found)


def access_of(inputs: PlanInputs, scenario: Scenario, item_ids: Iterable[int]) -> tuple[Access, ...]:
    """For each kind of destination that the town has, with these segments and crossings built."""
    if inputs.data.access is None or not inputs.data.access.destinations:
        return ()
    model = access_model(inputs, scenario)
    return tuple(Access(**row) for row in access_table(model, model.under(item_ids)).drop("homes").to_dicts())


def access_tables(inputs: PlanInputs, scenario: Scenario, members: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """A plan's rows of the warehouse's tables on access. `members` are those of its `Works`."""
    if inputs.data.access is None:
        return {}
    model = access_model(inputs, scenario)
    after = model.under(members["segment_id"])
    islands = Islands(model)
    part = pl.when(pl.col("corridor").is_null()).then(pl.lit("crossing")).otherwise(pl.lit("corridor"))
    works = members.select(pl.col("segment_id").cast(pl.Int64), part=part, number=pl.coalesce("corridor", "crossing"))
    tables = {
        "access": access_table(model, after),
        "street_access": street_table(model, after, islands.of_segments()),
        "joins": islands.joined_by(works),
    }
    if inputs.data.districts:
        districts = inputs.segments["district"].fill_null(OUTSIDE_DISTRICTS)
        tables["district_access"] = access_table(model, after, districts)
    return tables
