"""The Python interface: what `import faultsim` offers.

Each function turns its arguments into the keys of a spec (`arguments`), calls `study` as the commands do, and returns
DataFrames. `running` has `run`, `evaluate` and `network`, and is the place to start. `advice` has `weakest` and
`design`, `counting` has `polynomial`, and `pictures` has `plot`. Their names and arguments are a promise to users,
which nothing else in the package is. `display` and `frames` say how results show themselves.
"""
