"""Loops over plain arrays that several features share. Most are *bit-sliced*: they run many trials at once, a bit each.

An array has one row a component and one uint64 a 64 trials: bit j of word w is trial 64w + j, its *lane*. So one AND
or OR does a step of 64 trials. Start at `lanes.py`, which has the operations on such arrays. `draw.py` draws faults
into them, and `connectivity.py` tests them, by the plan of `elimination.py`. `graph_measures.py` is about the
fault-free graph.

`X_kernel.py` holds the Numba code for `X.py`, and is imported only where it is first used (`jit.py` says why). Those
of `draw.py` and `connectivity.py` are *twins*: they give the same bits as the NumPy loops, sooner. `paths_kernel.py`
searches along the arcs of `topology/paths.py`, and has no NumPy form. `vectors.py` gives kernels a vector type.
"""
