# Case IV of the paper: either of two tours, on 10 by 10 cells.
mission: (F c99 & F c45 & F c32 & G !obstacle) | (F c18 & F c72 & F c4)
world:
  grid: [10, 10]
  slip: any
  seed: 0
regions:
  c4: {cells: [4]}
  c18: {cells: [18]}
  c32: {cells: [32]}
  c45: {cells: [45]}
  c72: {cells: [72]}
  c99: {cells: [99]}
  obstacle: {cells: [64]}
learner: paper
