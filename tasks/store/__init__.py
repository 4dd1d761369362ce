"""The private warehouse and the published results. Internal: read `results.duckdb` instead.

Read `warehouse` first: all access goes through it. A ride is stored by `deliveries`, put together by `assembly` and
read by `rides`. It then counts in `matches` or `routes`, in `demands` and in `plans`, and `results` publishes what
`disclosed` lets through.
"""
