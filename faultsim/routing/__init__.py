"""Routing past faults: one message on a hypercube, and one or many on any graph.

The models and the routers are those of J. M. Gordon and Q. F. Stout, "Hypercube Message Routing in the Presence of
Faults", Third Conference on Hypercube Concurrent Computers and Applications, ACM, 1988, called "the paper" here.

To follow configs/table2.yaml: `experiment.py` turns its keys (`keys.py`) into a problem, and `sampling.py` hands each
chunk of trials to the loop in `walk.py`. At every hop that shows a view (`view.py`) of the faulty cube (`cube.py`) to
`routers.sidetracking`, and `tunnels.py` ends the messages that can never arrive. A second's work or more of the paper's
two informed routers under Model A goes instead to the loop's compiled twins, in `cube_kernel.py` and
`wide_cube_kernel.py`. `estimates.py` reads the path lengths from the tally, and `closed_forms.py` has the paper's
equations. Beyond the paper, `stored_graph.py` takes the place of the cube for any network, and `many_messages.py` has
all its nodes send at once.
"""
