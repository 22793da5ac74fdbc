title: "Möbius cubes and their rivals at n = 6: MEF tolerance at p = 0.3"
experiment: mef
p: 0.3
method: sample
trials: 5e5
seed: 1
runs:
  - graph: hypercube(6), mobius(6,0..1), crossed_cube(6), locally_twisted_cube(6), kary(4,3)
  - graph: circulant(64,1,5..6,18..27:3)
  - graph: random_hypercube_like(6)
    graph_seed: 1..4
figure: {x: graph, y: success}
