"""Still maps as inline SVG: for print, for a corridor's sheet, and for browsers without WebGL."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
import shapely
from markupsafe import Markup

from laneplan.models.units import METRIC, Units
from laneplan.tasks.network.graph.geometry import Plane, shapes_of
from laneplan.tasks.presenting.maps.content import MAIN, MAJOR, MINOR, PATH, MapContent
from laneplan.tasks.presenting.maps.lettering import Lettering
from laneplan.tasks.presenting.maps.palette import COLOURS

_FINENESS = 3  # Paths are written in whole thirds of a pixel.
_MARGIN_PX = 36
_FINEST_M_PER_PX = 1.3
_STREET_LOOKS = {PATH: ("street", 0.6), MINOR: ("street", 1.1), MAIN: ("main_street", 1.4), MAJOR: ("main_street", 2)}
_DRAWN_UP_TO_M_PER_PX = {PATH: 8, MINOR: 60}
_PX_PER_NAME = 9_000
_NAMED_AREA_PX = 2_500


@dataclass(frozen=True)
class Stroke:
    """Streets that are drawn alike. `rows` is a mask over the content's streets, and `width` is in pixels."""

    rows: np.ndarray
    colour: str
    width: float
    opacity: float = 1.0


@dataclass(frozen=True)
class Marker:
    """A ring at a position, as for a crossing."""

    lon: float
    lat: float
    colour: str


@dataclass(frozen=True)
class _View:
    centre: np.ndarray
    m_per_px: float
    size: np.ndarray

    @property
    def bounds(self) -> tuple[float, ...]:
        reach = (self.size / 2 + 8) * self.m_per_px
        return (*(self.centre - reach), *(self.centre + reach))

    def to_pixels(self, xy: np.ndarray) -> np.ndarray:
        return (xy - self.centre) * [1, -1] / self.m_per_px + self.size / 2

    def show(self, shapes: np.ndarray) -> np.ndarray:
        return shapely.transform(shapes, self.to_pixels)


class Atlas:
    """Draws any number of still maps of one city."""

    def __init__(self, content: MapContent, units: Units = METRIC):
        self.content = content
        self._units = units
        self._plane = Plane.around(shapely.total_bounds(content.lines).reshape(2, 2))
        self._lines = shapely.transform(content.lines, self._plane.to_metres)
        self._features = shapely.transform(shapes_of(content.features), self._plane.to_metres)
        self._line_tree = shapely.STRtree(self._lines)
        self._feature_tree = shapely.STRtree(self._features)

    def middle(self, rows: np.ndarray) -> list[float]:
        """The longitude and latitude of a point on some streets, near their centre. `rows` is a mask."""
        lines = self._lines[rows]
        middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
        nearest = middles[shapely.distance(middles, shapely.multilinestrings(lines).centroid).argmin()]
        return self._plane.to_degrees(shapely.get_coordinates(nearest))[0].round(5).tolist()

    def draw(
        self,
        focus: np.ndarray,
        strokes: Sequence[Stroke],
        *,
        title: str,
        width: int,
        height: int,
        numbers: Mapping[str, Sequence[float]] | None = None,
        dots: np.ndarray | None = None,
        markers: Sequence[Marker] = (),
    ) -> Markup:
        """A map with north up, names and a scale bar.

        Parameters
        ----------
        focus
            A mask of the streets that the map is to hold. They are named first.
        strokes
            What is drawn over the plain streets, from the bottom up.
        title
            What a screen reader says.
        width, height
            The size in pixels. The page may scale it.
        numbers
            Numbers to set, each with its longitude and latitude.
        dots
            A mask of the streets that get a collision's mark at their middle.
        markers
            Rings to set over the streets. Those outside the map are left out.
        """
        view = self._view(focus, np.array([width, height]))
        window = shapely.box(*view.bounds)
        rows = np.sort(self._line_tree.query(window))
        lines = shapely.simplify(view.show(self._lines[rows]), 0.4, preserve_topology=False)
        feature_rows = np.sort(self._feature_tree.query(window))
        features = view.show(shapely.clip_by_rect(self._features[feature_rows], *view.bounds))
        about = self.content.features[feature_rows]

        paths = _landscape(features, about["kind"].to_numpy())
        for rank, (colour, line_width) in _STREET_LOOKS.items():
            if view.m_per_px <= _DRAWN_UP_TO_M_PER_PX.get(rank, np.inf):
                paths.append(_path(lines[self.content.ranks[rows] == rank], COLOURS[colour], line_width))
        paths += [_path(lines[stroke.rows[rows]], stroke.colour, stroke.width, stroke.opacity) for stroke in strokes]
        if dots is not None:
            middles = shapely.get_coordinates(shapely.line_interpolate_point(lines[dots[rows]], 0.5, normalized=True))
            marks = shapely.linestrings(np.stack([middles, middles], axis=1))
            paths += [_path(marks, "#fff", 9), _path(marks, COLOURS["collision"], 6.5)]

        lettering = Lettering(width, height)
        lettering.reserve(shapely.box(0, height - 28, 120, height))
        for marker in markers:
            x, y = view.to_pixels(self._plane.to_metres(np.array([marker.lon, marker.lat])))
            lettering.ring(x, y, marker.colour)
        for number, lonlat in (numbers or {}).items():
            lettering.badge(number, *view.to_pixels(self._plane.to_metres(np.array(lonlat))))
        self._name_places(lettering, view, rows, lines, focus)
        _name_features(lettering, features, about)
        return Markup(
            '<svg class="still-map" viewBox="0 0 {0} {1}" role="img" aria-label="{2}">'
            '<rect width="{0}" height="{1}" fill="{3}"/>'
            '<g transform="scale({4:.5f})" fill="none" stroke-linecap="round" stroke-linejoin="round">{5}</g>'
            '<g text-anchor="middle" stroke="#fff" stroke-width="3" stroke-linejoin="round" paint-order="stroke">'
            "{6}{7}</g></svg>"
        ).format(
            *(width, height, title, COLOURS["land"], 1 / _FINENESS),
            *(Markup().join(paths), Markup().join(lettering.elements), _scale_bar(view, self._units)),
        )

    def _view(self, focus: np.ndarray, size: np.ndarray) -> _View:
        corners = shapely.total_bounds(self._lines[focus]).reshape(2, 2)
        m_per_px = (np.ptp(corners, axis=0) / (size - 2 * _MARGIN_PX)).max()
        return _View(corners.mean(axis=0), max(m_per_px, _FINEST_M_PER_PX), size)

    def _name_places(
        self, lettering: Lettering, view: _View, rows: np.ndarray, lines: np.ndarray, focus: np.ndarray
    ) -> None:
        """The streets in focus come first, then the districts, the streets that touch the focus, and main streets."""
        touching = np.isin(rows, self._line_tree.query(self._lines[focus], "dwithin", 5)[1])
        streets = pl.DataFrame(
            {
                "name": self.content.streets["name"].gather(rows),
                "nearness": focus[rows].astype(int) + touching,
                "weight": shapely.length(lines) * (self.content.ranks[rows] + 1) ** 2,
            }
        )
        ranked = (
            streets.with_row_index()
            .filter(pl.col("name").is_not_null(), ~shapely.is_empty(lines))
            .group_by("name")
            .agg("index", pl.col("nearness").max(), pl.col("weight").sum())
            .sort("nearness", "weight", "name", descending=True)
            .head(int(view.size.prod() / _PX_PER_NAME))
        )

        def name_streets(which: pl.Expr, size: float, colour: str) -> None:
            for name, own in ranked.filter(which).select("name", "index").iter_rows():
                lettering.along(name, lines[own], size=size, colour=COLOURS[colour])

        name_streets(pl.col("nearness") == 2, 11.5, "ink")
        districts = self.content.districts
        positions = view.to_pixels(self._plane.to_metres(districts.select("lon", "lat").to_numpy().reshape(-1, 2)))
        inside = np.flatnonzero(((positions > 0) & (positions < view.size)).all(axis=1))
        for name, (x, y) in zip(districts["name"].gather(inside), positions[inside], strict=True):
            lettering.at(name.upper(), x, y, size=11.5, colour=COLOURS["district"])
        name_streets(pl.col("nearness") < 2, 10, "district")


def _landscape(shapes: np.ndarray, kinds: np.ndarray) -> list[Markup]:
    shapes = shapely.simplify(shapes, 0.5, preserve_topology=False)
    is_area = shapely.get_dimensions(shapes) == 2
    paths = []
    for kind in ("park", "water"):
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapes[is_area & (kinds == kind)])))
        paths.append(Markup('<path fill="{}" d="{}"/>').format(COLOURS[kind], _steps(rings)))
    shores = shapes[~is_area & np.isin(kinds, ["water", "coastline"])]
    railways = shapes[~is_area & (kinds == "railway")]
    paths.append(_path(shapely.get_parts(shores), COLOURS["water"], 3))
    paths.append(_path(shapely.get_parts(railways), COLOURS["railway"], 0.9, dashes="15 12"))
    return paths


def _name_features(lettering: Lettering, shapes: np.ndarray, about: pl.DataFrame) -> None:
    areas = about.select("name", "kind", area=shapely.area(shapes)).with_row_index().drop_nulls("name")
    large = areas.filter(pl.col("area") > _NAMED_AREA_PX).sort("area", descending=True)
    for row, name, kind, _ in large.unique("name", keep="first", maintain_order=True).head(6).iter_rows():
        spot = shapely.point_on_surface(shapes[row])
        lettering.at(name, spot.x, spot.y, size=11, colour=COLOURS["water_name" if kind == "water" else "district"])


def _path(lines: np.ndarray, colour: str, width: float, opacity: float = 1.0, dashes: str = "none") -> Markup:
    if not len(lines):
        return Markup()
    element = Markup('<path stroke="{}" stroke-width="{:.1f}" opacity="{}" stroke-dasharray="{}" d="{}"/>')
    return element.format(colour, width * _FINENESS, opacity, dashes, _steps(lines))


def _steps(lines: np.ndarray) -> str:
    """SVG path data, in which every point is given as a step from the one before."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    steps = np.diff(np.round(xy * _FINENESS).astype(np.int64), axis=0, prepend=0)
    points = pl.DataFrame({"x": steps[:, 0], "y": steps[:, 1], "begins": np.diff(line, prepend=-1) != 0})
    command = pl.when("begins").then(pl.lit("m")).otherwise(pl.lit(" "))
    return points.select(pl.format("{}{} {}", command, "x", "y").str.join()).item()


def _scale_bar(view: _View, units: Units) -> Markup:
    longest_m = 100 * view.m_per_px
    is_long = units.of_km(longest_m / 1000) >= 1
    m_per_unit = 1000 * units.km_per_long if is_long else units.m_per_short
    longest = longest_m / m_per_unit
    power = 10 ** np.floor(np.log10(longest))
    length = max(step * power for step in (1, 2, 5) if step * power <= longest)
    length_m = length * m_per_unit
    label = units.budget_words(length_m / 1000) if is_long else f"{length:,g} {units.short}"
    bar = '<path d="M10 {0}v4h{1:.0f}v-4" fill="none" stroke="#444" stroke-width="1"/>'
    text = '<text x="14" y="{0}" text-anchor="start" font-size="10" fill="#444">{2}</text>'
    return Markup(bar + text).format(view.size[1] - 13, length_m / view.m_per_px, label)
