title: "Möbius cubes and their rivals at n = 5: EF tolerance at p = 0.5"
experiment: ef
p: 0.5
method: sample
trials: 2e7
seed: 1
runs:
  - graph: hypercube(5), mobius(5,0..1), crossed_cube(5), locally_twisted_cube(5)
  - graph: circulant(32,1,3..7,16)
  - graph: random_hypercube_like(5)
    graph_seed: 1..4
figure: {x: graph, y: success}
