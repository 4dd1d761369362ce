"""Planning for riders who change their route in answer to the plan."""
