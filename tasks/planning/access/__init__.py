"""Which homes reach which destinations on low-stress streets and crossings.

Read `model` first. `journeys` pairs homes with destinations, and `candidates` finds the routes that a plan could open.
"""
