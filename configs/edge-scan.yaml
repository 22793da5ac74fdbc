# A hypothesis, not the paper's text: its 50 random graphs were not uniform, but drawn by scanning the adjacency matrix.
title: "Edge-fault paper, Tables I and II with scanned graphs: means of 50"
experiment: static
criterion: ef, mef
graph: scanned_regular(4,16)
graph_seed: 1..50
p: 0.1..0.9
method: stratified
trials: 2000 # for each number of faults
seed: 1

table:
  rows: p
  average: average
  columns:
    - {header: p, value: p}
    - header: EF mean
      <<: &mean {value: success, over: mean, digits: 5}
      where: {experiment: ef}
      published: [0.99807, 0.96847, 0.84196, 0.56874, 0.24643, 0.05352, 0.00397, 0.00004, 0, 0.40902]
    - header: MEF mean
      <<: *mean
      where: {experiment: mef}
      published: [0.53879, 0.22289, 0.06487, 0.01320, 0.00172, 0.00011, 0, 0, 0, 0.09351]

published:
  source: >-
    H. Jia and J. Qian, Probability model of edge-fault tolerance for regular graphs with respect to
    edge connectivity, arXiv:2510.20294, 2025
  trials: 2000 # for each number of faults
  role: hypothesis
