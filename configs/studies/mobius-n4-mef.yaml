# Every fault set is enumerated: about five minutes of one core for each graph.
title: "The best Möbius cube and two rivals at n = 4: exact MEF tolerance"
experiment: mef
p: 0.1..0.9:0.2
method: exact
max_sets: 1e9
runs:
  - {label: mobius, graph: "mobius(4,1)"}
  # The best of the 300 in mobius-n4-ef.yaml.
  - {label: like, graph: random_hypercube_like(4), graph_seed: 38}
  - {label: searched, graph: "searched_regular(4,16)", graph_seed: 1}

table:
  rows: p
  note: The last two columns are relative to 1-M4.
  columns:
    - {header: p, value: p}
    - {header: 1-M4, value: success, where: {label: mobius}, line: none}
    - {header: hypercube-like, value: success, digits: 5, where: {label: like}, divide_by: 1-M4}
    - {header: searched, value: success, digits: 5, where: {label: searched}, divide_by: 1-M4}
figure: {y_label: MEF tolerance over that of 1-M4, guide: 1}
