experiment: traffic
graph: net.csv
demands: demands.csv
capacity: gbps
link_p_from: down
group_by: duct
group_p: 1e-3
target: 90%
