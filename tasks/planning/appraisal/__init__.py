"""What a plan is worth in money, after the UK's Active Mode Appraisal Toolkit.

Internal; see docs/method/appraisal.md.
"""
