title: "Edge-fault paper, Table I: EF tolerance"
experiment: ef
p: 0.1..0.9
method: stratified
trials: 20_000 # for each number of faults
seed: 1
runs:
  - label: cube
    graph: hypercube(4), mobius(4,0), mobius(4,1)
  - label: circulant
    graph: circulant(16,1,2..7)
  - label: random
    graph: random_regular(4,16)
    graph_seed: 1..50
    trials: 2000
  # The 50 differ by less than a sample's error, so a sample would pick and show the best by luck.
  - label: exact random
    graph: random_regular(4,16)
    graph_seed: 1..50
    method: exact

table:
  rows: p
  average: average
  note: R4 is picked and computed exactly. The other columns are sampled, as in the paper.
  columns:
    - {header: p, value: p}
    - header: Q4
      <<: &tolerance {value: success, digits: 5}
      where: {graph: hypercube(4)}
      published: [0.99838, 0.97286, 0.86524, 0.61474, 0.28818, 0.06898, 0.00564, 0.00007, 0, 0.42379]
    - header: 0-M4
      <<: *tolerance
      where: {graph: "mobius(4,0)"}
      published: [0.99831, 0.97306, 0.86539, 0.61486, 0.28690, 0.06799, 0.00553, 0.00007, 0, 0.42357]
    - header: 1-M4
      <<: *tolerance
      where: {graph: "mobius(4,1)"}
      published: [0.99843, 0.97391, 0.86950, 0.62386, 0.29630, 0.07180, 0.00597, 0.00008, 0, 0.42665]
    - header: C16(1,4)
      <<: *tolerance
      where: {graph: "circulant(16,1,4)"}
      published: [0.99845, 0.97252, 0.86363, 0.61709, 0.29182, 0.07008, 0.00574, 0.00007, 0, 0.42438]
    - header: Circulant mean
      <<: *tolerance
      where: {label: circulant}
      over: mean
      published: [0.99836, 0.97235, 0.85813, 0.59927, 0.27305, 0.06280, 0.00492, 0.00006, 0, 0.41877]
    - header: R4 (our best)
      <<: *tolerance
      where: {label: exact random}
      best_of: graph_seed
      published: [0.99859, 0.97375, 0.86398, 0.61032, 0.28262, 0.06641, 0.00534, 0.00006, 0, 0.42234]
      incomparable: >-
        R4 is one random graph, shown only in a figure that our copy has lost. Ours is the best of our 50.
    - header: Random mean
      <<: *tolerance
      where: {label: random}
      over: mean
      published: [0.99807, 0.96847, 0.84196, 0.56874, 0.24643, 0.05352, 0.00397, 0.00004, 0, 0.40902]

published:
  source: >-
    H. Jia and J. Qian, Probability model of edge-fault tolerance for regular graphs with respect to
    edge connectivity, arXiv:2510.20294, 2025
  trials: 2000 # for each number of faults
  # References: the mean of 500 uniform graphs from an independent program, and its standard error.
  deviations:
    - column: Random mean
      reference:
        {0.1: 0.998362, 0.2: 0.972702, 0.3: 0.860794, 0.4: 0.604208, 0.5: 0.276531,
         0.6: 0.0638212, 0.7: 0.00502006, 0.8: 5.98786e-05, average: 0.420166}
      reference_error:
        {0.1: 1.4e-06, 0.2: 2.6e-05, 0.3: 0.00014, 0.4: 0.00032, 0.5: 0.00032,
         0.6: 0.00012, 0.7: 1.3e-05, 0.8: 2e-07, average: 0.00011}
      reason: >-
        The paper's 50 random graphs are far less reliable than uniform random 4-regular graphs, which
        ours are. Its generator is not described, and was probably not uniform.
