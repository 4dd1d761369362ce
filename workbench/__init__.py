"""The planner's page in the browser: a web layer over `Workspace` and `Session`. It stores no state of its own."""
