"""Settings, scenarios, errors and the typed values that pass between stages.

Read `settings` first, then `scenario` (what is asked), `plan_inputs` (what a plan is made from) and `plan` (what is
stored of it). `legacy` keeps the import paths and names of earlier releases.
"""
