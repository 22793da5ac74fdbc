title: Does sidetracking's success go to 1 as the cube grows?
experiment: sidetracking
p: 0.8, 0.9, 0.95
n: 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024
mpl: 20
trials: 5000
seed: 1
figure: {x: n, y: success, x_scale: log}
