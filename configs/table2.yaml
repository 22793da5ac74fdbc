title: "Routing paper, Table 2: sidetracking under fault Model A"
experiment: sidetracking
n: 20
p: 0.5..0.95
mpl: 20
method: sample
trials: 100_000
seed: 1

table:
  rows: p
  note: p_A^2 is exact here (equation 6); the paper simulated it. 0.00 means that no message was delivered.
  columns:
    - {header: n, value: n}
    - {header: p, value: p, digits: 2}
    - {header: mpl*, value: mpl}
    - header: p_A^2 %
      value: minimal_success
      scale: 100
      digits: 1
      published: [58.0, 46.9, 35.8, 23.9, 14.0, 6.2, 1.8, 0.3, 0.01, 0.0]
    - header: S(n,p) %
      value: success
      scale: 100
      digits: 1
      published: [100.0, 99.9, 99.8, 98.8, 95.0, 81.6, 50.0, 12.6, 0.3, 0.0]
    - header: APL
      value: apl
      digits: 2
      empty: "0.00"
      published: [23.99, 26.43, 30.48, 38.12, 51.29, 67.57, 82.99, 86.76, 86.44, 0.00]
    - header: σ/n
      value: sd_per_n
      digits: 2
      empty: "0.00"
      published: [0.43, 0.62, 0.97, 1.55, 2.45, 3.23, 3.62, 3.43, 2.92, 0.00]
    - header: (APL-n)/n
      value: excess
      digits: 2
      empty: "0.00"
      published: [0.20, 0.32, 0.52, 0.91, 1.56, 2.37, 3.15, 3.33, 3.32, 0.00]

published:
  source: >-
    J. M. Gordon and Q. F. Stout, Hypercube Message Routing in the Presence of Faults,
    Third Conference on Hypercube Concurrent Computers and Applications, ACM, 1988
  trials: 9604
  rounding: truncate
