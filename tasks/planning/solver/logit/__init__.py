"""Planning for riders who change their route in answer to the plan.

Read `objective` first, and then `search`, which is the default method.
"""
