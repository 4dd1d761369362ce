"""What built lanes did: the change that followed their openings, against streets that got nothing.

Read `panel` first, which `counts` and `trips` each fill. `comparison` measures it, by `imputation` and with
`intervals`, and `updating` weighs the result against the published response.
"""
