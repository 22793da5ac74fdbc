# A hypothesis, not the paper's text: levels one and two stay flat (5 and 9 nodes), and bursts keep 7.
title: "Global fault model paper, Table 1 with flat clusters: failures in 10,000 missions"
experiment: injection
graph: torus(4,4,4)
clusters: planar
hours: 100_000
node_permanent: 1e-6
node_transient: 1e-5
link_permanent: 1e-6
link_transient: 1e-5
correlated1: 1.92e-4
method: sample
trials: 50_000
seed: 1

runs:
  - {label: And correlated type 1}
  - {label: And correlated type 2, correlated2: 9.6e-5}
  - {label: And time correlated, correlated2: 9.6e-5, burst: 9.6e-5}

table:
  rows: label
  columns:
    - {header: Fault types present, value: label}
    - header: 4×4×4
      <<: &count {value: failure, scale: 10_000, digits: 0}
      published: [382, 470, 641]
    - {<<: *count, header: low, value: failure_low}
    - {<<: *count, header: high, value: failure_high}

published:
  source: the global fault model paper (our copy has no title or authors)
  trials: 10_000
  role: hypothesis
