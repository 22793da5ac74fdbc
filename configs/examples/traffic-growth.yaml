title: Room to grow
experiment: traffic
graph: traffic-links.csv
node_table: traffic-sites.csv
capacity: capacity
metric: igp
demands: traffic-demands.csv
scale: 0.6G..1.8G:0.3G
forwarding: ecmp, optimal
length: km
mtbf: 500y # for one km
mttr: 12h
group_by: ducts
group_mtbf: 20y
group_mttr: 12h
