"""Who may use a way: its access tags, and the gates on it."""

import polars as pl

_SHUT = ("no", "private", "military", "customers", "forestry", "agricultural", "agricultural;forestry", "emergency")
_WELCOME = ("yes", "designated", "official", "permissive", "destination")
_GATES = ("gate", "sliding_gate", "wicket_gate", "hampshire_gate", "door")  # Cyclists pass round a boom or a bollard.


def _most_specific(*tags: str) -> pl.Expr:
    return pl.coalesce(*(pl.col(tag).replace("", None) for tag in tags), pl.lit(""))


def welcomes_bikes() -> pl.Expr:
    return pl.col("bicycle").is_in(_WELCOME)


def is_closed_to_bikes() -> pl.Expr:
    # On a cycleway, a ban on vehicles means the others.
    by_vehicle = pl.when(pl.col("highway") != "cycleway").then(pl.col("vehicle").replace("", None))
    by_bicycle = pl.when(welcomes_bikes() | pl.col("bicycle").is_in(_SHUT)).then("bicycle")
    is_for_buses = (pl.col("highway") == "busway") & ~welcomes_bikes()
    return pl.coalesce(by_bicycle, by_vehicle, "access").is_in(_SHUT) | is_for_buses


def is_car_free() -> pl.Expr:
    """Whether bikes may use a street that is closed to general motor traffic."""
    is_closed_to_cars = _car_access().is_in(_SHUT) | (pl.col("highway") == "busway")
    return is_closed_to_cars & ~is_closed_to_bikes()


def is_for_access_only() -> pl.Expr:
    return _car_access().is_in(["destination", "delivery"])


def _car_access() -> pl.Expr:
    return _most_specific("motorcar", "motor_vehicle", "vehicle", "access")


def closed_at_gates(pieces: pl.DataFrame, nodes: pl.DataFrame) -> pl.DataFrame:
    """Bar each stretch from one junction to the next that has a locked or private gate. `pieces` are in order."""
    is_shut = (pl.col("locked") == "yes") | is_closed_to_bikes()
    gates = nodes.filter(pl.col("barrier").is_in(_GATES), is_shut, ~welcomes_bikes()).select("node")
    if gates.is_empty():
        return pieces
    degree = pl.concat([pieces["from_node"], pieces["to_node"]]).rename("node").value_counts()
    junctions = degree.filter(pl.col("count") > 2)["node"].implode()
    pieces = pieces.with_columns(stretch=pl.struct("way", pl.col("from_node").is_in(junctions).cum_sum()).rle_id())
    stretches = pieces.with_columns(stretch_m=pl.col("length_m").sum().over("stretch"))
    ends = pl.concat(stretches.select("stretch", "stretch_m", "kind", node=end) for end in ("from_node", "to_node"))
    # A gate between two ways closes the shorter, unless one is barred already. One at a dead end or a junction is moot.
    at_gates = ends.join(gates, on="node").filter((pl.len() == 2).over("node"))
    at_gates = at_gates.sort(pl.col("kind") != "barred", "stretch_m", "stretch").unique("node", keep="first")
    is_gated = pl.col("stretch").is_in(at_gates.filter(pl.col("kind") != "barred")["stretch"].implode())
    return pieces.with_columns(
        kind=pl.when(is_gated).then(pl.lit("barred")).otherwise("kind"),
        facility=pl.when(is_gated).then(pl.lit("none")).otherwise("facility"),
        closed=pl.col("closed") | is_gated,
    ).drop("stretch")
