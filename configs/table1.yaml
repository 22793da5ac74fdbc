# The paper's Table 1 gives only the four rules. Beside each is its success, simulated and from
# equations 1, 2, 6 and 7, on a cube small enough for the two fault models to differ.
title: "Routing paper, Table 1: the four basic algorithms, with their success (%) at n = 5, p = 0.3"
experiment: routing
router: deterministic, random
info: none, local
faults: A, B
n: 5
p: 0.3
method: sample, exact
trials: 1e6
seed: 1

table:
  rows:
    - {label: "Model 1, deterministic", where: {info: none, router: deterministic}}
    - {label: "Model 1, random", where: {info: none, router: random}}
    - {label: "Model 2, deterministic", where: {info: local, router: deterministic}}
    - {label: "Model 2, random", where: {info: local, router: random}}
  note: Model 1 has no local information and Model 2 has. Fault Model B has f = 9 of the 30 other nodes.
  columns:
    - {header: Algorithm, value: row}
    - header: Bit corrected
      text:
        - highest wrong bit
        - random wrong bit
        - highest non-faulty wrong bit
        - random non-faulty wrong bit
    - &percent {header: A exact, value: success, scale: 100, digits: 2, where: {faults: A, method: exact}}
    - {<<: *percent, header: A simulated, where: {faults: A, method: sample}, against: A exact}
    - {<<: *percent, header: B exact, where: {faults: B, method: exact}}
    - {<<: *percent, header: B simulated, where: {faults: B, method: sample}, against: B exact}
