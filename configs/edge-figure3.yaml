# The published points are those of Tables I and II, from which the paper drew the figure.
title: "Edge-fault paper, Figure 3: EF tolerance (solid) and MEF tolerance (dotted)"
p: 0..0.8
method: stratified
trials: 20_000
seed: 1
runs:
  - {experiment: ef, graph: "hypercube(4), mobius(4,1), circulant(16,1,4)"}
  - {experiment: mef, graph: "hypercube(4), mobius(4,1), circulant(16,1,6)"}
  - &random {experiment: ef, label: random, graph: "random_regular(4,16)", graph_seed: 1..50, trials: 2000}
  - {<<: *random, experiment: mef}
  - {<<: *random, label: exact random, method: exact}

table:
  rows: p
  columns:
    - {header: p, value: p}
    - header: EF Q4
      <<: &tolerance {value: success, digits: 5}
      where: {experiment: ef, graph: hypercube(4)}
      colour: 1
      line: solid
      published: ["-", 0.99838, 0.97286, 0.86524, 0.61474, 0.28818, 0.06898, 0.00564, 0.00007]
    - header: EF 1-M4
      <<: *tolerance
      where: {experiment: ef, graph: "mobius(4,1)"}
      colour: 2
      line: solid
      published: ["-", 0.99843, 0.97391, 0.86950, 0.62386, 0.29630, 0.07180, 0.00597, 0.00008]
    - header: EF C16(1,4)
      <<: *tolerance
      where: {experiment: ef, graph: "circulant(16,1,4)"}
      colour: 3
      line: solid
      published: ["-", 0.99845, 0.97252, 0.86363, 0.61709, 0.29182, 0.07008, 0.00574, 0.00007]
    - header: EF best random
      <<: *tolerance
      where: {label: exact random}
      best_of: graph_seed
      colour: 4
      line: solid
    - header: EF random mean
      <<: *tolerance
      where: {experiment: ef, label: random}
      over: mean
      colour: 5
      line: solid
      published: ["-", 0.99807, 0.96847, 0.84196, 0.56874, 0.24643, 0.05352, 0.00397, 0.00004]
    - header: MEF Q4
      <<: *tolerance
      where: {experiment: mef, graph: hypercube(4)}
      colour: 1
      line: dotted
      published: ["-", 0.94044, 0.63586, 0.26013, 0.06040, 0.00745, 0.00041, 0.00001, 0]
    - header: MEF 1-M4
      <<: *tolerance
      where: {experiment: mef, graph: "mobius(4,1)"}
      colour: 2
      line: dotted
      published: ["-", 0.94193, 0.65245, 0.28095, 0.06956, 0.00903, 0.00052, 0.00001, 0]
    - header: MEF C16(1,6)
      <<: *tolerance
      where: {experiment: mef, graph: "circulant(16,1,6)"}
      colour: 3
      line: dotted
      published: ["-", 0.94005, 0.65064, 0.27666, 0.06696, 0.00857, 0.00048, 0.00001, 0]
    - header: MEF best random
      <<: *tolerance
      where: {experiment: mef, label: random}
      best_of: graph_seed
      colour: 4
      line: dotted
    - header: MEF random mean
      <<: *tolerance
      where: {experiment: mef, label: random}
      over: mean
      colour: 5
      line: dotted
      published: ["-", 0.53879, 0.22289, 0.06487, 0.01320, 0.00172, 0.00011, 0, 0]

published:
  source: >-
    H. Jia and J. Qian, Probability model of edge-fault tolerance for regular graphs with respect to
    edge connectivity, arXiv:2510.20294, 2025
  trials: 2000 # for each number of faults
  role: repeated
  # References: the mean of 500 uniform graphs from an independent program, and its standard error.
  deviations:
    - column: EF random mean
      reference:
        {0.1: 0.998362, 0.2: 0.972702, 0.3: 0.860794, 0.4: 0.604208, 0.5: 0.276531,
         0.6: 0.0638212, 0.7: 0.00502006, 0.8: 5.98786e-05}
      reference_error:
        {0.1: 1.4e-06, 0.2: 2.6e-05, 0.3: 0.00014, 0.4: 0.00032, 0.5: 0.00032,
         0.6: 0.00012, 0.7: 1.3e-05, 0.8: 2e-07}
      reason: &not_uniform >-
        The paper's 50 random graphs are far less reliable than uniform random 4-regular graphs, which
        ours are. Its generator is not described, and was probably not uniform.
    - column: MEF random mean
      reference:
        {0.1: 0.882729, 0.2: 0.51542, 0.3: 0.186109, 0.4: 0.0411081, 0.5: 0.00520195,
         0.6: 0.00031179, 0.7: 5.94176e-06}
      reference_error:
        {0.1: 0.0028, 0.2: 0.0033, 0.3: 0.0017, 0.4: 0.00044, 0.5: 5.8e-05,
         0.6: 3.3e-06, 0.7: 5.5e-08}
      reason: *not_uniform
