title: Uniform traffic under ECMP as links fail
experiment: traffic
demands: uniform
capacity: 1
throughput: true
tables: false
f: 0%, 20%, 40%
trials: 60
seed: 1
# Each scale is 1 / (switches - 1). A switch then sends 1 in all, and throughput is what it can send, in links' worth.
runs:
  - {label: Torus, graph: "torus(10,10,10)", scale: 0.001001}
  - {label: Hypercube, graph: "hypercube(10)", scale: 0.000977517}
  - {label: Dragonfly, graph: "dragonfly(0,13,6)", scale: 0.000974659}
  - {label: Slim Fly, graph: "slim_fly(23)", scale: 0.000946074}
  - {label: PolarFly, graph: "polar_fly(31)", scale: 0.00100806}
  - {label: Random regular, graph: "random_regular(32,1000)", scale: 0.001001}

table:
  rows: label
  columns:
    - {header: network, value: label}
    - {header: switches, value: nodes}
    - {header: links, value: links}
    - {header: "throughput, 0%", value: throughput, digits: 2, where: {f: 0%}}
    - {header: "throughput, 20%", value: throughput, digits: 2, where: {f: 20%}}
    - {header: "throughput, 40%", value: throughput, digits: 2, where: {f: 40%}}
figure: {y: throughput, y_scale: log, y_label: "what a switch can send, in links' worth"}
