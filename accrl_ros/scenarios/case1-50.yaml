# Case I of the paper: a simple coverage task, on 50 by 50 cells.
mission: F c99 & F(c46 | c90) & F c33 & (!c99 U c33) & G !obstacle
world:
  grid: [50, 50]
  slip: any
  seed: 0
regions:
  c33: {cells: [33]}
  c46: {cells: [46]}
  c90: {cells: [90]}
  c99: {cells: [99]}
  obstacle: {cells: [15, 24, 73, 88]}
learner: paper
