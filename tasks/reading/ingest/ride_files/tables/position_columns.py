"""Finding the columns of positions and of stations: by their headers, by the streets' area and by known stations."""

from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.positions import axis_in
from laneplan.tasks.reading.ingest.ride_files.context import Area, Context
from laneplan.tasks.reading.ingest.ride_files.tables.roles import SIDES, Roles, prefix

_MOST_FOUND = 0.7  # A column names stations if this share of its values is known as such.
_NOT_STATIONS = ("other", "rider", "vehicle", "type", "duration", "unit", "date", "time", "hour", "lon", "lat", "count")


def find_positions(roles: Roles, context: Context) -> None:
    """Positions whose header says what they are, in two columns or in one."""
    for side in (*SIDES, None):
        if roles.has_position(side):
            continue
        start = prefix(side)
        for axis, letter in (("lon", "x"), ("lat", "y")):
            numbers = [column for column in roles.free_at(side) if column.shape == "number"]
            roles.offer(start + axis, (column for column in numbers if column.has(axis)))
            roles.offer(start + axis, (column for column in numbers if column.has(letter) and column.is_decimal))
        if not roles.has_position(side):
            cells = [column for column in roles.free_at(side) if column.shape == "point"]
            if side or len(cells) == 1:
                roles.offer(f"{start}position", cells)
    for side, other in (SIDES, SIDES[::-1]):  # As in lat, lon, end_lat, end_lon.
        if roles.has_position(other) and not roles.has_position(side):
            for part in ("lon", "lat", "position"):
                roles.move(part, f"{side}_{part}")


def orient(roles: Roles, context: Context) -> None:
    """Some call the latitude x. The streets' area tells."""
    for start in map(prefix, (*SIDES, None)):
        lon, lat = roles.get(f"{start}lon"), roles.get(f"{start}lat")
        if not lon or not lat or f"{start}lon" in roles.fixed or not lon.has("x") or lon.has("lon"):
            continue
        area = context.ask("area")
        if area and _axis(lon, area) == "lat" and _axis(lat, area) == "lon":
            roles.update({f"{start}lon": lat, f"{start}lat": lon})


def find_unnamed_positions(roles: Roles, context: Context) -> None:
    """Positions under headers that say nothing: pairs of columns whose values lie within the streets' area."""
    if roles.has_ends or (roles.has_position(None) and not _are_numbered(roles)):
        return
    ends = [{"position": column} for column in roles.free(lambda column: column.shape == "point")]
    decimals = roles.free(lambda column: column.is_decimal and not column.has("other", "duration"))
    decimals += [roles[axis] for axis in ("lon", "lat") if axis in roles]
    decimals.sort(key=lambda column: column.position)
    area = context.ask("area") if len(decimals) > 1 else None
    lons, lats = ([column for column in decimals if _axis(column, area) == axis] for axis in ("lon", "lat"))
    if pairs := [{"lon": lon, "lat": lat} for lon, lat in zip(lons, lats, strict=False)]:
        ends = pairs
    if not 0 < len(ends) <= 2:
        return
    roles.pop("lon", None)
    roles.pop("lat", None)
    if len(ends) == 1:
        roles.update(ends[0])
        return
    sides = _sides(roles, [next(iter(end.values())) for end in ends])
    for side, end in zip(sides, ends, strict=True):
        roles.update({f"{side}_{part}": column for part, column in end.items()})


def find_stations(roles: Roles) -> None:
    """The columns that name each end's station. With two, as an id and a name, either may find it."""
    for side in SIDES:
        candidates = list(filter(_may_name_stations, roles.free_at(side)))
        if roles.has_position(side) or any(column.has("station") for column in candidates):
            candidates = [column for column in candidates if column.has("station")]
        candidates.sort(key=lambda column: not column.has("id"))
        roles.offer(f"{side}_station_id", candidates)
    for side, other in (SIDES, SIDES[::-1]):  # As in station and return_station.
        if f"{other}_station_id" in roles and not roles.has_end(side):
            roles.move("station_id", f"{side}_station_id")
            roles.offer(f"{side}_station_id", roles.free(lambda c: not c.side and c.has("station") and c.values))


def find_second_station_columns(roles: Roles) -> None:
    """A name beside the id. It is not read where every sampled row has its own position."""
    for side in SIDES:
        longitude = roles.get(f"{side}_lon")
        if f"{side}_station_id" not in roles or (longitude and len(longitude.values) == len(longitude.cells)):
            continue
        others = list(filter(_may_name_stations, roles.free_at(side)))
        others = [column for column in others if column.has("station", "name") or column.words == {side}]
        first_shape = roles[f"{side}_station_id"].shape
        roles.offer(f"{side}_station_name", sorted(others, key=lambda c: (c.shape == first_shape, c.has("id"))))


def find_unnamed_stations(roles: Roles, context: Context) -> None:
    """The two columns whose values are found among the stations' ids or names."""
    if roles.has_ends or roles.has_position(None):
        return
    stations = context.ask("stations")
    if not stations:
        return
    candidates = roles.free(lambda column: _may_name_stations(column) and not column.has("trip"))
    if not any(column.side for column in candidates):  # A dock, a base or a district may be what the stations are.
        candidates += roles.free(lambda column: column.side and column.words - {"id", "name"} == {column.side, "other"})
    candidates += [roles[role] for role in ("start_station_id", "end_station_id") if role in roles]
    found = [column for column in candidates if stations.share_known(column.values) >= _MOST_FOUND]
    names = [column for column in found if column.shape == "text"]
    sided = [column for column in found if column.side]
    pair = next((columns for columns in (sided, names) if len(columns) == 2), found)
    pair.sort(key=lambda column: column.position)
    if len(pair) == 2:
        for side, column in zip(_sides(roles, pair), pair, strict=True):
            roles[f"{side}_station_id"] = column


def _may_name_stations(column: Column) -> bool:
    words = column.words - {"vehicle"} if column.has("station") else column.words  # As in bike station.
    return column.shape in ("text", "number") and words.isdisjoint(_NOT_STATIONS)


def _are_numbered(roles: Roles) -> bool:
    """As lat1, lon1, lat2 and lon2 are."""
    again = roles.free(lambda column: column.has("lon", "lat") and column.is_decimal)
    return len(again) == 2 and "lon" in roles and all(column.header[-1].isdigit() for column in again)


def _sides(roles: Roles, pair: list[Column]) -> tuple[str, str]:
    """The side of each of two columns, by what either header says, or else by their order."""
    first, second = pair
    if first.side == "end" or second.side == "start":
        return "end", "start"
    if not first.side and not second.side:
        roles.guesses.append(
            f'no header says where trips start, so "{first.header}" is taken for the start and "{second.header}" for '
            "the end. If that is right, name them under `columns`"
        )
    return "start", "end"


def _axis(column: Column, area: Area | None) -> str | None:
    """`lon` or `lat`, by the area if there is one, and else by the header."""
    if area is None:
        return next(iter(column.words & {"lon", "lat"}), None)
    return axis_in(column, area)
