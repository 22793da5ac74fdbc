# Equation 6 at n = 1024 is its limit to every digit shown. Our copy of the paper has lost the figure,
# so the simulation is checked against the equation.
title: "Routing paper, Figure 1: random routing with local information"
experiment: random
info: local
p: 0..1:0.05
seed: 1
runs:
  - {n: [20, 1024], method: exact}
  - {n: 20, method: sample, trials: 100_000}

table:
  rows: p
  columns:
    - {header: p, value: p, digits: 2}
    - {header: limit of p_A^2, value: success, digits: 5, where: {n: 1024}, line: solid}
    - {header: n=20 exact, value: success, digits: 5, where: {n: 20, method: exact}, line: none}
    - header: n=20 simulated
      value: success
      digits: 5
      where: {method: sample}
      against: n=20 exact
      line: points
