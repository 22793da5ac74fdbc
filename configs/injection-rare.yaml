# What plain sampling can only print as 0: the paper's independent faults over a short mission, and
# transient faults alone over the long one.
title: "Global fault model paper: failures too rare for its 10,000 trials"
experiment: injection
graph: torus(8,8), torus(4,4,4)
method: rare
seed: 1
runs:
  - {label: "Node tran, 100,000 h", hours: 100_000, node_transient: 1e-5}
  - {label: "Link tran, 100,000 h", hours: 100_000, link_transient: 1e-5}
  - label: All independent, 1,000 h
    hours: 1000
    node_permanent: 1e-6
    node_transient: 1e-5
    link_permanent: 1e-6
    link_transient: 1e-5
