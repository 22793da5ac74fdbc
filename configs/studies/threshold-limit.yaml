title: EF tolerance at p = 1/2 as n grows, against 1/e
experiment: ef
p: 0.5
method: sample
seed: 1
runs:
  - {label: cube, graph: hypercube(4..14), trials: 200_000}
  - label: random
    graph_seed: 1..10
    trials: 20_000
    graph:
      - random_regular(4,16)
      - random_regular(5,32)
      - random_regular(6,64)
      - random_regular(7,128)
      - random_regular(8,256)
      - random_regular(9,512)
      - random_regular(10,1024)
      - random_regular(11,2048)
      - random_regular(12,4096)
      - random_regular(13,8192)
      - random_regular(14,16384)

table:
  rows:
    - {label: 4, where: {graph: "hypercube(4), random_regular(4,16)"}}
    - {label: 5, where: {graph: "hypercube(5), random_regular(5,32)"}}
    - {label: 6, where: {graph: "hypercube(6), random_regular(6,64)"}}
    - {label: 7, where: {graph: "hypercube(7), random_regular(7,128)"}}
    - {label: 8, where: {graph: "hypercube(8), random_regular(8,256)"}}
    - {label: 9, where: {graph: "hypercube(9), random_regular(9,512)"}}
    - {label: 10, where: {graph: "hypercube(10), random_regular(10,1024)"}}
    - {label: 11, where: {graph: "hypercube(11), random_regular(11,2048)"}}
    - {label: 12, where: {graph: "hypercube(12), random_regular(12,4096)"}}
    - {label: 13, where: {graph: "hypercube(13), random_regular(13,8192)"}}
    - {label: 14, where: {graph: "hypercube(14), random_regular(14,16384)"}}
  note: 1/e is 0.368. The random column is the mean of ten graphs.
  columns:
    - {header: n, value: row}
    - {header: Q_n, value: success, digits: 3, where: {label: cube}}
    - {header: random n-regular, value: success, digits: 3, where: {label: random}, over: mean}
figure: {guide: 0.367879, x_label: dimension n}
