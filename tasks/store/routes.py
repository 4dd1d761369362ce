"""Versions of the cost function, and the routes drawn under each. They are kept from month to month.

`cyclists`, `cyclist_fits` and `cyclist_id` are the stored names for cost functions, and `choices` for pairs' draws.
The column `cyclist_id` of `route_blocks` holds a month's `Routing.stored_under`.
"""

import io
from collections.abc import Iterable, Iterator

import polars as pl

from laneplan.models.routing import CostFunction, RouteCosts, Routing
from laneplan.tasks.store.database import Database

DRAWN_ROUTES = pl.Schema({"draw_id": pl.Int64(), "route_id": pl.Int64()})
ROUTES = pl.Schema({"route_id": pl.Int64(), "segments": pl.List(pl.Int32)})
"""`segments` are positions among the network's segments, sorted by id."""

_STORED_ID = "choice_id"


def find_fit(db: Database, fit_id: str) -> Routing | None:
    stored = db.value("SELECT routing FROM cyclist_fits WHERE fit_id = $id", id=fit_id)
    return stored and Routing.model_validate_json(stored)


def save_fit(db: Database, routing: Routing, cost_function: CostFunction) -> None:
    if find_fit(db, routing.fit_id) is None:
        db.add_row("cyclist_fits", fit_id=routing.fit_id, routing=routing.model_dump_json())
    if not db.value("SELECT count(*) FROM cyclists WHERE cyclist_id = $id", id=routing.cyclist_id):
        frames = {"street_factors": _packed(cost_function.street_factors), "heights": _packed(cost_function.heights)}
        db.add_row("cyclists", cyclist_id=routing.cyclist_id, costs=cost_function.costs.model_dump_json(), **frames)


def load_cost_function(db: Database, cyclist_id: str) -> CostFunction:
    sql = "SELECT costs, street_factors, heights FROM cyclists WHERE cyclist_id = $id"
    [(costs, street_factors, heights)] = db.run(sql, id=cyclist_id).fetchall()
    return CostFunction(RouteCosts.model_validate_json(costs), pl.read_ipc(street_factors), pl.read_ipc(heights))


def load_draws(db: Database, routes_id: str) -> pl.DataFrame:
    """All that has been drawn under these costs so far, as `DRAWN_ROUTES`."""
    blocks = (block.rename({_STORED_ID: "draw_id"}) for block in _frames(db, routes_id, "choices"))
    pair_draws = pl.concat([DRAWN_ROUTES.to_frame(), *blocks])
    return pair_draws.unique("draw_id", maintain_order=True)  # Two runs at once may each have stored one.


def stored_routes(db: Database, routes_id: str, route_ids: pl.Series) -> Iterator[pl.DataFrame]:
    """These routes as `ROUTES`, a block at a time, each once."""
    wanted = route_ids.unique().rename("route_id").to_frame()
    for routes in _frames(db, routes_id, "routes"):
        found = routes.join(wanted, on="route_id", how="semi", maintain_order="left")
        wanted = wanted.join(found.select("route_id"), on="route_id", how="anti")
        yield found


def packed_block(pair_draws: pl.DataFrame, routes: pl.DataFrame) -> tuple[bytes, bytes]:
    as_stored = pair_draws.select(DRAWN_ROUTES.names()).rename({"draw_id": _STORED_ID})
    return _packed(as_stored), _packed(routes.select(ROUTES.names()))


def save_blocks(db: Database, routes_id: str, blocks: Iterable[tuple[bytes, bytes]]) -> None:
    for pair_draws, routes in blocks:
        db.add_row("route_blocks", cyclist_id=routes_id, choices=pair_draws, routes=routes)


def drop_unused_routes(db: Database) -> None:
    """Those of costs on which no version of any month's demand rests."""
    used = "SELECT coalesce(summary ->> '$.routing.routes_id', summary ->> '$.routing.cyclist_id') FROM demands"
    if unused := db.column(f"SELECT DISTINCT cyclist_id FROM route_blocks EXCEPT {used}"):
        db.run("DELETE FROM route_blocks WHERE list_contains($ids, cyclist_id)", ids=unused)


def _frames(db: Database, routes_id: str, column: str) -> Iterator[pl.DataFrame]:
    sql = f"SELECT {column} FROM route_blocks WHERE cyclist_id = $id ORDER BY rowid"
    return map(pl.read_ipc, db.column(sql, id=routes_id))


def _packed(frame: pl.DataFrame) -> bytes:
    stream = io.BytesIO()
    frame.write_ipc(stream, compression="zstd", compat_level=pl.CompatLevel.oldest())
    return stream.getvalue()
