"""Exact connectivity probabilities: reduce the graph, order what is left, and sweep a frontier across it."""
