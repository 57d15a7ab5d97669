# Case II of the paper: five cells in any order, on 50 by 50 cells.
mission: F c81 & F c95 & F c80 & F c88 & F c92 & G !obstacle
world:
  grid: [50, 50]
  slip: any
  seed: 0
regions:
  c80: {cells: [80]}
  c81: {cells: [81]}
  c88: {cells: [88]}
  c92: {cells: [92]}
  c95: {cells: [95]}
  obstacle: {cells: [5, 15, 24, 32, 42, 54, 66, 70, 71]}
learner: paper
