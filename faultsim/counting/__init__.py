"""`faultsim polynomial`: how many fault sets of each size a network survives, and what papers derive from that.

Start at `polynomial.py`, which asks the static methods for each number of faults. `crossings.py` finds where two
networks' curves cross, and `by_type.py` counts by the number of faults of each type of part.
"""
