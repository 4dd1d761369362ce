"""Maps of published figures: a live one for the browser, and still ones as SVG.

Internal; docs/reference/maps.md describes it.
Read `content` first. `packing` prepares it for the live map in `assets/`, and `still` draws it.
"""

from laneplan.tasks.presenting.maps.content import MapContent
from laneplan.tasks.presenting.maps.packing import map_library, map_module, map_styles, pack
from laneplan.tasks.presenting.maps.still import Atlas, Marker, Stroke

__all__ = ["Atlas", "MapContent", "Marker", "Stroke", "map_library", "map_module", "map_styles", "pack"]
