"""What a plan is worth in money, after the UK's Active Mode Appraisal Toolkit.

Internal; see docs/method/appraisal.md.
Read `valuation` first. `amat` has the toolkit's formulas, and `tables` and `sensitivity` make the published rows.
"""
