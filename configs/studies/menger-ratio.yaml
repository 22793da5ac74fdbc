title: MEF tolerance over EF tolerance of Q_n
p: 0.1..0.5
method: sample
seed: 1
runs:
  - {experiment: ef, graph: hypercube(3..11), trials: 200_000}
  - {experiment: mef, graph: hypercube(3..8), trials: 20_000}
  - {experiment: mef, graph: hypercube(9..11), trials: 2000}

table:
  rows:
    - {label: 3, where: {graph: hypercube(3)}}
    - {label: 4, where: {graph: hypercube(4)}}
    - {label: 5, where: {graph: hypercube(5)}}
    - {label: 6, where: {graph: hypercube(6)}}
    - {label: 7, where: {graph: hypercube(7)}}
    - {label: 8, where: {graph: hypercube(8)}}
    - {label: 9, where: {graph: hypercube(9)}}
    - {label: 10, where: {graph: hypercube(10)}}
    - {label: 11, where: {graph: hypercube(11)}}
  columns:
    - {header: n, value: row}
    - {header: EF 0.1, value: success, digits: 3, where: {experiment: ef, p: 0.1}, line: none}
    - {header: "ratio, p=0.1", value: success, digits: 3, where: {experiment: mef, p: 0.1}, divide_by: EF 0.1}
    - {header: EF 0.2, value: success, digits: 3, where: {experiment: ef, p: 0.2}, line: none}
    - {header: "ratio, p=0.2", value: success, digits: 3, where: {experiment: mef, p: 0.2}, divide_by: EF 0.2}
    - {header: EF 0.3, value: success, digits: 3, where: {experiment: ef, p: 0.3}, line: none}
    - {header: "ratio, p=0.3", value: success, digits: 3, where: {experiment: mef, p: 0.3}, divide_by: EF 0.3}
    - {header: EF 0.4, value: success, digits: 3, where: {experiment: ef, p: 0.4}, line: none}
    - {header: "ratio, p=0.4", value: success, digits: 3, where: {experiment: mef, p: 0.4}, divide_by: EF 0.4}
    - {header: EF 0.5, value: success, digits: 3, where: {experiment: ef, p: 0.5}, line: none}
    - {header: "ratio, p=0.5", value: success, digits: 3, where: {experiment: mef, p: 0.5}, divide_by: EF 0.5}
figure: {x_label: dimension n, y_label: MEF / EF}
