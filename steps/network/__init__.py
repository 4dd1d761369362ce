"""The steps that get and build the network, and route pairs on it.

Read `streets` first: it builds the network and checks the other inputs against it. `routing` finds and stores routes.
`downloading` gets a street file for a town that has none, and `built` marks a corridor as built.
"""
