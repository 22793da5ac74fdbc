"""Does the traffic still fit when parts fail?

Start at `offered`, which states the problem: demands, capacities, and the criterion `Traffic`. There are two ways of
forwarding. `ecmp` splits traffic evenly over shortest paths: `hosts` finds the hosts that need no search of their own,
`ecmp_loads` turns states into loads, and `ecmp_kernel` has the loops. On a large network with few faults, `detours`
moves only the demands that are hit. `optimal` routes as well as can be done, by `rerouting_kernel` where that settles a
state and by the linear program of `flow_program` where it does not. `needed` finds the capacity that each link needs
under ECMP. `question` declares the question, `inputs` and `demand_files` parse its keys, `forwarding` lists the rules,
and `tables` and `picture` present the answer.
"""
