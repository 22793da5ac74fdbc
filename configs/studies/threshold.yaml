title: EF tolerance around p = 1/2, for Q_n (solid) and random n-regular graphs on 2^n nodes (dashed)
experiment: ef
p: 0.4..0.6:0.02
method: sample
trials: 10_000
seed: 1
runs:
  - graph: hypercube(6), hypercube(10), hypercube(14)
  - graph: random_regular(6,64), random_regular(10,1024), random_regular(14,16384)
    graph_seed: 1..3

table:
  rows: p
  note: The line in the figure is at 1/e. Each random column is the mean of three graphs.
  columns:
    - {header: p, value: p, digits: 2}
    - &cube {header: Q6, value: success, digits: 3, where: {graph: hypercube(6)}, line: solid, colour: 1}
    - {<<: *cube, header: Q10, where: {graph: hypercube(10)}, colour: 2}
    - {<<: *cube, header: Q14, where: {graph: hypercube(14)}, colour: 3}
    - &random {<<: *cube, header: random 6, where: {graph: "random_regular(6,64)"}, over: mean, line: dashed}
    - {<<: *random, header: random 10, where: {graph: "random_regular(10,1024)"}, colour: 2}
    - {<<: *random, header: random 14, where: {graph: "random_regular(14,16384)"}, colour: 3}
figure: {guide: 0.367879}
