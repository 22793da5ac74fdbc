title: Networks of about 64 nodes over 100,000 hours, with independent and level-one faults
experiment: injection
graph:
  - mesh(8,8)
  - torus(8,8)
  - circulant(64,1,14)
  - random_regular(4,64)
  - dragonfly(0,5,2)
  - torus(4,4,4)
  - mobius(6,1)
  - random_regular(6,64)
  - folded_hypercube(6)
  - dragonfly(0,8,1)
  - hyperx(4,4,4)
  - augmented_cube(6)
  - hyperx(8,8)
hours: 100_000
node_permanent: 1e-6
node_transient: 1e-5
link_permanent: 1e-6
link_transient: 1e-5
correlated1: 1e-6
correlated_per: link
method: sample
trials: 100_000
seed: 1

table:
  rows: graph
  columns:
    - {header: network, value: graph}
    - {header: nodes, value: nodes}
    - {header: links, value: links}
    - {header: failure, value: failure, digits: 5}
    - {header: low, value: failure_low, digits: 5}
    - {header: high, value: failure_high, digits: 5}
