"""Runs the work that plans ask for, so that the answers do not depend on where or in what order it ran.

Start at `schedule`, whose `Runner` cuts requests into chunks and adds up their tallies. `executors` runs a chunk in
this process or a local pool, and `cluster` on Dask. `journal` keeps finished chunks, so that a run can go on where it
stopped, and `recent` a few where there is no journal. `progress` draws the status line.
"""
