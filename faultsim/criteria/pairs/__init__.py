"""Who can reach whom: the availability of each of some pairs of nodes, and of all of them together.

Start at `criterion`, which tests the pairs in a batch of states, or has them solved exactly. `services` has the keys
and the pairs that they name, `question` turns the answer into each pair's row and verdict, and `picture` draws those.

A service as it is sold may have a choice of ends, or fixed routes. `service_file` and `routes` read those, `ways` is
the criterion for them, and `pinned` gives the exact answer for routes.
"""
