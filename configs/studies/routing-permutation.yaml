title: Random permutations on the 10-cube as nodes fail
experiment: routing
router: deterministic, random, sidetracking
graph: hypercube(10)
pairs: permutation
via: direct, random
p: 0..0.6:0.1
trials: 200
seed: 1
figure: {x: p, y: success, y_label: share of messages delivered}
