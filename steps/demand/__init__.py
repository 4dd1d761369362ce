"""The steps from loaded rides to each month's demand, and to all cyclists.

`months` tells which months are due. `matching` routes their traces, and `weighing` stores each month from its
`month_draft`, in which `inference` prepares the trips without a trace. Read `weighing` first.
"""
