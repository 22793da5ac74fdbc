"""Does the traffic still fit? `offered` states the problem, and `ecmp` and `optimal` are the ways of forwarding."""
