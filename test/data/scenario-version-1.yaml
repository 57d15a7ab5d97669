version: 1
mission: F(a & F b)
avoid: [x, wall]
world:
  layout: |
    a . x . *
    . . . . .
    . # . . b
  cell_size: 0.5
  slip: any
  intended: [0.8, 0.9]
  actions: nine
  absorbing: {cells: [4]}
  seed: 3
regions:
  c: {rect: [0, 0.5, 1, 1]}
  d: {polygon: [[1, 0], [2.1, 0], [2.1, 1.1]], hard: false}
  star: {char: "*"}
  wall: {walls: true}
start: [5, 6]
learner: paper
learning:
  moves: 100
  episodes: 10
  seed: 1
  horizon: 50
  labels: discovered
  explore: biased2
  discount: 0.9
  rewards: {good: 1, bad: -1, deadlock: -2, other: 0}
  temperature: 1
  bonus: 1
  condition: best-path
  freeze_after: 5
  weights: reciprocal
  estimates: lean
  distance: learned
  translation: ldba
  start_state: random
  rate_decay: 0.6
  tolerance: 0.1
  target: 0.5
  model: model.json
