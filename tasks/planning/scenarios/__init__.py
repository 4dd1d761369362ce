"""From a scenario and its inputs to a plan. Plain computation, with no store. Internal.

Read `drafts` first. It has `problems` state the solver's problem, `works` number the result, and `plan_forecast` add
up the gains of the `stayers` and the `movers`. `analysis` adds the report's trials, and `legacy` serves earlier plans.
"""
