title: "Edge-fault paper, Table II: MEF tolerance"
experiment: mef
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

table:
  rows: p
  average: average
  columns:
    - {header: p, value: p}
    - header: Q4
      <<: &tolerance {value: success, digits: 5}
      where: {graph: hypercube(4)}
      published: [0.94044, 0.63586, 0.26013, 0.06040, 0.00745, 0.00041, 0.00001, 0, 0, 0.21163]
    - header: 0-M4
      <<: *tolerance
      where: {graph: "mobius(4,0)"}
      published: [0.94110, 0.64877, 0.27466, 0.06674, 0.00868, 0.00051, 0.00001, 0, 0, 0.21561]
    - header: 1-M4
      <<: *tolerance
      where: {graph: "mobius(4,1)"}
      published: [0.94193, 0.65245, 0.28095, 0.06956, 0.00903, 0.00052, 0.00001, 0, 0, 0.21716]
    - header: C16(1,6)
      <<: *tolerance
      where: {graph: "circulant(16,1,6)"}
      published: [0.94005, 0.65064, 0.27666, 0.06696, 0.00857, 0.00048, 0.00001, 0, 0, 0.21593]
    - header: Circulant mean
      <<: *tolerance
      where: {label: circulant}
      over: mean
      published: [0.89584, 0.55078, 0.20893, 0.04642, 0.00561, 0.00031, 0.00001, 0, 0, 0.18977]
    - header: R4 (our best)
      <<: *tolerance
      where: {label: random}
      best_of: graph_seed
      published: [0.89608, 0.52865, 0.19282, 0.04347, 0.00567, 0.00035, 0.00001, 0, 0, 0.18523]
      incomparable: >-
        R4 is one random graph, shown only in a figure that our copy has lost. Ours is the best of our 50.
    - header: Random mean
      <<: *tolerance
      where: {label: random}
      over: mean
      published: [0.53879, 0.22289, 0.06487, 0.01320, 0.00172, 0.00011, 0, 0, 0, 0.09351]

published:
  source: >-
    H. Jia and J. Qian, Probability model of edge-fault tolerance for regular graphs with respect to
    edge connectivity, arXiv:2510.20294, 2025
  trials: 2000 # for each number of faults
  # References: the mean of 500 uniform graphs from an independent program, and its standard error.
  deviations:
    - column: Random mean
      reference:
        {0.1: 0.882729, 0.2: 0.51542, 0.3: 0.186109, 0.4: 0.0411081, 0.5: 0.00520195,
         0.6: 0.00031179, 0.7: 5.94176e-06, average: 0.181210}
      reference_error:
        {0.1: 0.0028, 0.2: 0.0033, 0.3: 0.0017, 0.4: 0.00044, 0.5: 5.8e-05,
         0.6: 3.3e-06, 0.7: 5.5e-08, average: 0.00092}
      reason: >-
        The paper's 50 random graphs are far less reliable than uniform random 4-regular graphs, which
        ours are. Its generator is not described, and was probably not uniform.
