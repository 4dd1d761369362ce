"""A street file becomes a network of segments that are planned and links that are ridden."""

from laneplan.tasks.network.streets.build import build_network

__all__ = ["build_network"]
