# Case III on 50 by 50 cells, with slips to the side only, so that it can last for ever.
mission: G F c90 & G F c70 & G F(c80 | c63) & G F c88 & (!c88 U c90) & G !obstacle
world:
  grid: [50, 50]
  slip: side
  seed: 0
regions:
  c63: {cells: [63]}
  c70: {cells: [70]}
  c80: {cells: [80]}
  c88: {cells: [88]}
  c90: {cells: [90]}
  obstacle: {cells: [33]}
learner: paper
