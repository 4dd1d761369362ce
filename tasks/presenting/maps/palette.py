"""Colours that readers with any kind of colour vision tell apart, also in grey print."""

COLOURS = {
    "land": "#f7f5f0",
    "water": "#bcd9ea",
    "water_name": "#3d6f8e",
    "park": "#dcebcf",
    "railway": "#9a9a9a",
    "street": "#d9d5cd",
    "main_street": "#c2bcb1",
    "name": "#3a3a3a",
    "district": "#6b6259",
    "ink": "#222222",
    "riding": "#bcbcc8",
    "existing": "#0072b2",
    "plan": "#d95f02",
    "other_plan": "#7b3294",
    "stock_out": "#7b3294",
    "counter": "#009e73",
    "collision": "#b2182b",
    "more_riders": "#1b7837",
    "fewer_riders": "#9970ab",
    "reached": "#a6dba0",
    "newly_reached": "#2166ac",
    "unreached": "#c994c7",
}
STRESS = ("#a6dba0", "#5aae61", "#e08214", "#8c2d04")
"""For the levels 1 to 4."""

ISLANDS = ("#8fc98a", "#4477aa", "#aa3377", "#22a9b8", "#7b3294", "#999933", "#117733")
"""The first is that of island 1 alone. The others take turns."""

_PHASES = ("#7f2704", "#a63603", "#e6550d", "#f5821f", "#fdae4b", "#fdc97a")
_FEW_PHASES = {1: (2,), 2: (0, 3), 3: (0, 2, 4), 4: (0, 2, 3, 5)}


def island_colour(number: int) -> str:
    """Islands are numbered from 1."""
    first, *others = ISLANDS
    return first if number == 1 else others[(number - 2) % len(others)]


def phase_colours(count: int) -> list[str]:
    """A colour for each of up to six phases, dark for what is built first."""
    return [_PHASES[index] for index in _FEW_PHASES.get(count, range(count))]
