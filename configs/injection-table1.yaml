title: "Global fault model paper, Table 1: failures in 10,000 missions"
experiment: injection
graph: torus(8,8), torus(4,4,4)
hours: 100_000
recovery: 1s
burst_hits: 2
burst_rate: 3.6e4
# The paper's correlated rates are these times the 128 or 192 links.
correlated_per: link
method: sample
trials: 50_000
seed: 1

runs:
  - {label: Node perm, node_permanent: 1e-6}
  - {label: Node tran, node_transient: 1e-5}
  - &nodes {label: Node perm + tran, node_permanent: 1e-6, node_transient: 1e-5}
  - {label: Link perm, link_permanent: 1e-6}
  - {label: Link tran, link_transient: 1e-5}
  - &links {label: Link perm + tran, link_permanent: 1e-6, link_transient: 1e-5}
  - &independent {<<: [*nodes, *links], label: All independent}
  - &one {<<: *independent, label: And correlated type 1, correlated1: 1e-6}
  - &two {<<: *one, label: And correlated type 2, correlated2: 5e-7}
  - {<<: *two, label: And time correlated, burst: 5e-7}

table:
  rows: label
  note: Low and high bound our 95% interval. Each of the last three rows adds a class to the row above.
  columns:
    - {header: Fault types present, value: label}
    - header: 8×8
      <<: &flat {value: failure, scale: 10_000, digits: 0, where: {graph: "torus(8,8)"}}
      published: [52, 0, 431, 42, 0, 470, 3674, 5881, 5905, 6534]
    - {<<: *flat, header: 8×8 low, value: failure_low}
    - {<<: *flat, header: 8×8 high, value: failure_high}
    - header: 4×4×4
      <<: &cube {value: failure, scale: 10_000, digits: 0, where: {graph: "torus(4,4,4)"}}
      published: [0, 0, 4, 1, 0, 2, 177, 382, 470, 641]
    - {<<: *cube, header: 4×4×4 low, value: failure_low}
    - {<<: *cube, header: 4×4×4 high, value: failure_high}

published:
  source: the global fault model paper (our copy has no title or authors)
  trials: 10_000
  # References: 200,000 trials of the independent program benchmarks/baselines/inject.c.
  deviations:
    - column: 4×4×4
      reference:
        And correlated type 1: 624.45
        And correlated type 2: 923.45
        And time correlated: 1087.50
      reference_trials: 200_000
      reason: >-
        With the clusters of 7 and 27 nodes that the text describes, the 4×4×4 torus fails far more often
        than printed. Flat clusters of 5 and 9 nodes give the printed values (injection-planar.yaml), but that
        reading was found after seeing them.
