title: Services on the fjord network
experiment: pairs
graph: fjord-links.csv
services: fjord-services.csv
metric: km
length: km
mtbf: 500y  # of one km
mttr: 12h
node_mtbf: 20y
node_mttr: 4h
group_by: duct
group_mtbf: 10y
group_mttr: 24h
