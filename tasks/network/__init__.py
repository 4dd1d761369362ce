"""The network: its streets, their graph, and all searches for routes on it.

Read in the data's order: `downloads` gets a street file, `streets` makes a `Network` of it, `graph` turns that into
arrays, and `routing` searches them.
"""
