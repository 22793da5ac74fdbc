# Every set of up to 6 faults is enumerated. Each larger number gets 50 times the paper's samples.
title: "Edge-fault paper, Table II with smaller errors"
experiment: mef
p: 0.1..0.9
method: stratified
max_sets: 1e6
trials: 100_000
seed: 1
runs:
  - label: cube
    graph: hypercube(4), mobius(4,0), mobius(4,1)
  - label: circulant
    graph: circulant(16,1,2..7)

table:
  rows: p
  average: average
  columns:
    - {header: p, value: p}
    - header: Q4
      <<: &tolerance {value: success, digits: 5}
      where: {graph: hypercube(4)}
    - header: 0-M4
      <<: *tolerance
      where: {graph: "mobius(4,0)"}
    - header: 1-M4
      <<: *tolerance
      where: {graph: "mobius(4,1)"}
    - header: C16(1,6)
      <<: *tolerance
      where: {graph: "circulant(16,1,6)"}
    - header: Circulant mean
      <<: *tolerance
      where: {label: circulant}
      over: mean
