"""Street graphs as OSMnx saves them."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import shapely

from laneplan.models.errors import InputError
from laneplan.tasks.network.streets.ways import UNKNOWN_DIRECTION, Ways, make_nodes, make_ways, position_ids, stable_ids
from laneplan.tasks.reading.files.layers import in_wgs84


def read_graphml(plain: Path, path: Path) -> Ways:
    """A way for each edge of the graph in the file `plain`. Errors name `path`."""
    try:
        graph, node_tags, edges = _parse(plain)
        nodes = {name: (float(tags["x"]), float(tags["y"])) for name, tags in node_tags.items()}
        lines = np.array([_line(edge, nodes) for edge in edges], object)
    except (ElementTree.ParseError, KeyError, ValueError, shapely.errors.ShapelyError) as error:
        remedy = "Save the graph again with osmnx.save_graphml."
        raise InputError(f"this is not a whole OSMnx graph ({error})", remedy, path) from None
    lonlat, way = shapely.get_coordinates(in_wgs84(lines, _crs(graph), path), return_index=True)
    node = position_ids(lonlat)
    last = np.cumsum(shapely.get_num_coordinates(lines)) - 1
    node[last] = [_node_id(edge["target"]) for edge in edges]
    node[np.append(0, last + 1)[:-1]] = [_node_id(edge["source"]) for edge in edges]
    ids = [[int(number) for number in re.findall(r"\d{1,18}", edge.get("osmid", ""))] for edge in edges]
    ways = make_ways([_tags(edge, graph) for edge in edges], ids, way, node, lonlat)
    return ways._replace(nodes=make_nodes({_node_id(name): tags for name, tags in node_tags.items()}))


def _parse(plain: Path) -> tuple[dict, dict, list[dict]]:
    """The graph's attributes, and those of each node and each edge."""
    names = {}
    graph = {}
    nodes = {}
    edges = []
    for _, element in ElementTree.iterparse(plain):
        kind = element.tag.rpartition("}")[2]
        if kind == "key":
            names[element.get("id")] = element.get("attr.name")
        elif kind in ("node", "edge", "graph"):
            values = {names[data.get("key")]: data.text or "" for data in element if data.get("key")} | element.attrib
            element.clear()
            if kind == "node":
                nodes[values["id"]] = values
            elif kind == "edge":
                edges.append(values)
            else:
                graph = values
    return graph, nodes, edges


def _line(edge: dict, nodes: dict) -> shapely.LineString:
    """The edge's line from source to target, which become `from` and `to` where an undirected graph has those."""
    if {edge.get("from"), edge.get("to")} == {edge["source"], edge["target"]}:
        edge.update(source=edge["from"], target=edge["to"])
    start = nodes[edge["source"]]
    end = nodes[edge["target"]]
    if not edge.get("geometry"):
        return shapely.LineString([start, end])
    points = shapely.get_coordinates(shapely.from_wkt(edge["geometry"]))
    if len(points) and np.hypot(*(points[0] - start)) > np.hypot(*(points[-1] - start)):
        points = points[::-1]
    return shapely.LineString(np.vstack([start, points[1:-1], end]))


def _tags(edge: dict, graph: dict) -> dict:
    """Where OSMnx merged ways, a value is a Python list; its first item stands for all."""
    tags = {"highway": "road"}
    for key, value in edge.items():
        listed = re.match(r"""\[(['"])(.*?)\1[,\]]""", value)
        tags[key] = listed[2] if listed else value
    if graph.get("edgedefault") != "directed" and "from" not in edge:
        is_one_way = tags.get("oneway", "").lower() in ("true", "yes")
        tags["oneway"] = UNKNOWN_DIRECTION if is_one_way else "no"  # The file does not say which way.
    return tags


def _crs(graph: dict) -> str | None:
    code = re.search(r"epsg:\d+", graph.get("crs", ""), re.IGNORECASE)
    return code[0].upper() if code and "PROJCRS" not in graph["crs"] else graph.get("crs")


def _node_id(text: str) -> int:
    if re.fullmatch(r"-?\d{1,18}", text):
        return int(text)
    return int(stable_ids(*np.frombuffer(text.encode() + b"\0", np.uint8)[:, None])[0])
