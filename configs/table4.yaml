title: "Routing paper, Table 4: success (%) as the dimension grows, mpl* = 5"
experiment: routing
router: sidetracking, backtracking
n: 5, 10, 15, 20
p: 0.1..0.9
mpl: 5
method: sample
trials: 50_000
seed: 1

table:
  rows: p
  columns:
    - {header: p, value: p}
    - &percent
      value: success
      scale: 100
      digits: 1
      header: Side. n=5
      where: {router: sidetracking, n: 5}
      colour: 1
      line: solid
      published: [99.9, 99.8, 98.3, 93.4, 80.3, 58.5, 32.0, 9.7, 0.9]
    - <<: *percent
      header: Side. n=10
      where: {router: sidetracking, n: 10}
      colour: 2
      line: solid
      published: [100.0, 100.0, 99.9, 99.5, 96.7, 84.8, 53.6, 11.9, 0.1]
    - <<: *percent
      header: Side. n=15
      where: {router: sidetracking, n: 15}
      colour: 3
      line: solid
      published: [100.0, 100.0, 100.0, 99.9, 99.4, 94.9, 73.3, 23.7, 0.1]
    - <<: *percent
      header: Side. n=20
      where: {router: sidetracking, n: 20}
      colour: 4
      line: solid
      published: [100.0, 100.0, 100.0, 99.9, 99.8, 98.4, 85.1, 37.3, 0.3]
    - <<: *percent
      header: Back. n=5
      where: {router: backtracking, n: 5}
      colour: 1
      line: dashed
      published: [100.0, 99.9, 99.2, 96.7, 87.1, 65.7, 35.6, 11.1, 0.9]
    - <<: *percent
      header: Back. n=10
      where: {router: backtracking, n: 10}
      colour: 2
      line: dashed
      published: [100.0, 100.0, 99.9, 99.9, 99.3, 95.4, 72.3, 20.8, 0.1]
    - <<: *percent
      header: Back. n=15
      where: {router: backtracking, n: 15}
      colour: 3
      line: dashed
      published: [100.0, 100.0, 100.0, 100.0, 99.9, 99.4, 91.8, 40.4, 0.2]
    - <<: *percent
      header: Back. n=20
      where: {router: backtracking, n: 20}
      colour: 4
      line: dashed
      published: [100.0, 100.0, 100.0, 100.0, 100.0, 99.9, 97.6, 61.2, 0.6]

published:
  source: >-
    J. M. Gordon and Q. F. Stout, Hypercube Message Routing in the Presence of Faults,
    Third Conference on Hypercube Concurrent Computers and Applications, ACM, 1988
  trials: 9604
  rounding: truncate
