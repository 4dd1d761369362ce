"""The planner's page in the browser: a web layer over `Workspace` and `Session`. It stores no state of its own.

Read `routes` first, and then `views` for what the page is sent. The page itself begins in `static/main.js`.
"""
