title: "Routing paper, Table 3: backtracking under fault Model A"
experiment: backtracking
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
      published: [58.0, 46.7, 35.7, 23.9, 14.2, 6.3, 1.8, 0.2, 0.0, 0.0]
    - header: S(n,p) %
      value: success
      scale: 100
      digits: 1
      published: [100.0, 100.0, 99.9, 99.8, 99.0, 94.1, 71.0, 21.4, 0.6, 0.0]
    - header: APL
      value: apl
      digits: 2
      empty: "0.00"
      published: [22.11, 23.29, 25.05, 28.51, 34.20, 44.97, 61.57, 69.36, 48.37, 0.00]
    - header: σ/n
      value: sd_per_n
      digits: 2
      empty: "0.00"
      published: [0.20, 0.27, 0.38, 0.64, 0.99, 1.60, 2.36, 2.50, 1.41, 0.00]
    - header: (APL-n)/n
      value: excess
      digits: 2
      empty: "0.00"
      published: [0.11, 0.16, 0.25, 0.43, 0.71, 1.24, 2.07, 2.47, 1.41, 0.00]

published:
  source: >-
    J. M. Gordon and Q. F. Stout, Hypercube Message Routing in the Presence of Faults,
    Third Conference on Hypercube Concurrent Computers and Applications, ACM, 1988
  trials: 9604
  rounding: truncate
  # References: 300,000 trials of the independent program benchmarks/baselines/route.c.
  deviations:
    - column: S(n,p) %
      reference: {0.8: 68.889, 0.85: 18.384}
      reference_trials: 300_000
      reason: &walled_in >-
        From p = 0.80 on, backtracking as the paper describes it delivers fewer and shorter paths than
        printed. Marked nodes can wall a message in, and the paper's program may have treated such a
        message in a way that it does not describe.
    - column: APL
      reference: {0.8: 59.144, 0.85: 58.328}
      reference_trials: 300_000
      reason: *walled_in
    - column: σ/n
      reference: {0.8: 2.0935, 0.85: 1.7391, 0.9: 0.8897}
      reference_trials: 300_000
      reason: *walled_in
    - column: (APL-n)/n
      reference: {0.8: 1.9572, 0.85: 1.9164}
      reference_trials: 300_000
      reason: *walled_in
