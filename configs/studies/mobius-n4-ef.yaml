title: "Möbius cubes and their rivals at n = 4: exact EF tolerance"
experiment: ef
p: 0.1..0.9:0.2
method: exact
runs:
  - graph: hypercube(4), kary(4,2), mobius(4,0..1), crossed_cube(4), locally_twisted_cube(4)
  # Up to isomorphism, these are all the connected 4-regular circulants on 16 nodes.
  - {label: circulant, graph: "circulant(16,1,2..7)"}
  - {label: like, graph: random_hypercube_like(4), graph_seed: 1..300}
  - {label: searched, graph: "searched_regular(4,16)", graph_seed: 1}

table:
  rows: p
  note: The other columns are relative to 1-M4. Q4 is also the 4-ary 2-cube. Best means the highest mean over these p.
  columns:
    - {header: p, value: p}
    - &exact {header: 1-M4, value: success, digits: 10, where: {graph: "mobius(4,1)"}, line: none}
    - &ratio {<<: *exact, header: Q4, where: {graph: hypercube(4)}, divide_by: 1-M4, digits: 8, line: solid}
    - {<<: *ratio, header: 0-M4, where: {graph: "mobius(4,0)"}}
    - {<<: *ratio, header: crossed, where: {graph: crossed_cube(4)}}
    - {<<: *ratio, header: twisted, where: {graph: locally_twisted_cube(4)}}
    - {<<: *ratio, header: best circulant, where: {label: circulant}, best_of: graph}
    - {<<: *ratio, header: best of 300 HL, where: {label: like}, best_of: graph_seed}
    - {<<: *ratio, header: searched, where: {label: searched}}
figure: {y_label: EF tolerance over that of 1-M4, guide: 1}
