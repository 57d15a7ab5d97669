# Two rooms on a Nav2 map: visit the shelf, then the dock, never the stairs.
mission: F(shelf & F dock) & G !stairs
world:
  map: maps/office.yaml
  cell_size: 0.5
regions:
  shelf: {rect: [0.5, 3.0, 2.0, 3.5]}
  dock: {rect: [5.0, 3.0, 6.0, 4.0]}
  stairs: {polygon: [[3.0, 0.0], [4.5, 0.0], [4.5, 1.0], [3.0, 1.0]]}
