title: "Edge-fault paper, Table I computed exactly"
experiment: ef
p: 0.1..0.9
method: exact
runs:
  - label: cube
    graph: hypercube(4), mobius(4,0), mobius(4,1)
  - label: circulant
    graph: circulant(16,1,2..7)
  - label: random
    graph: random_regular(4,16)
    graph_seed: 1..50

table:
  rows: p
  average: average
  columns:
    - {header: p, value: p}
    - header: Q4
      <<: &tolerance {value: success, digits: 8}
      where: {graph: hypercube(4)}
    - header: 0-M4
      <<: *tolerance
      where: {graph: "mobius(4,0)"}
    - header: 1-M4
      <<: *tolerance
      where: {graph: "mobius(4,1)"}
    - header: C16(1,4)
      <<: *tolerance
      where: {graph: "circulant(16,1,4)"}
    - header: C16(1,6)
      <<: *tolerance
      where: {graph: "circulant(16,1,6)"}
    - header: Circulant mean
      <<: *tolerance
      where: {label: circulant}
      over: mean
    - header: R4 (our best)
      <<: *tolerance
      where: {label: random}
      best_of: graph_seed
    - header: Random mean
      <<: *tolerance
      where: {label: random}
      over: mean
