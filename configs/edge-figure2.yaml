# Our copy of the paper has lost the figure, so the sampled EF means are checked against exact counts.
title: "Edge-fault paper, Figure 2: mean share of fault sets survived, by number of faults"
f: 0..18
method: stratified
trials: 20_000
seed: 1
runs:
  - &cubes {experiment: ef, label: cube, graph: "hypercube(4), mobius(4,0), mobius(4,1)"}
  - &circulants {experiment: ef, label: circulant, graph: "circulant(16,1,2..7)"}
  - &random {experiment: ef, label: random, graph: "random_regular(4,16)", graph_seed: 1..50, trials: 2000}
  - {<<: *cubes, experiment: mef}
  - {<<: *circulants, experiment: mef}
  - {<<: *random, experiment: mef}
  - {<<: *cubes, label: exact cube, method: exact}
  - {<<: *circulants, label: exact circulant, method: exact}

table:
  rows: f
  note: H4 is the mean of Q4, 0-M4 and 1-M4; C4 of the six circulants; R4 of 50 uniform random graphs.
  columns:
    - {header: f, value: f}
    - header: EF H4
      <<: &mean {value: success, over: mean, digits: 5}
      where: {experiment: ef, label: cube}
      colour: 1
      line: solid
      against: EF H4 exact
    - header: EF C4
      <<: *mean
      where: {experiment: ef, label: circulant}
      colour: 2
      line: solid
      against: EF C4 exact
    - header: EF R4
      <<: *mean
      where: {experiment: ef, label: random}
      colour: 3
      line: solid
    - header: MEF H4
      <<: *mean
      where: {experiment: mef, label: cube}
      colour: 1
      line: dotted
    - header: MEF C4
      <<: *mean
      where: {experiment: mef, label: circulant}
      colour: 2
      line: dotted
    - header: MEF R4
      <<: *mean
      where: {experiment: mef, label: random}
      colour: 3
      line: dotted
    - {<<: *mean, header: EF H4 exact, where: {label: exact cube}, line: none}
    - {<<: *mean, header: EF C4 exact, where: {label: exact circulant}, line: none}
