# An inspection round: photograph the pump and the valve again and again, give way to the forklift
# at the crossing, and charge when the battery is low.
mission:
  - patrol: [pump_photo, valve_photo]
  - G(forklift -> !crossing)
  - G(low -> X(!(pump_photo | valve_photo) U charge))  # before any further photo
world:
  cell_size: 0.5
  slip: none
  layout: |
    ##############
    #pp....x.....#
    #......x...vv#
    #......x.....#
    #..##..x..#..#
    #......x..#..#
    #dd....x.....#
    ##############
regions:
  pump: {char: p}
  valve: {char: v}
  dock: {char: d}
  crossing: {char: x}
signals:
  horn: {topic: horn, default: false, turns_on: 0.1, turns_off: 1}
  forklift: {topic: forklift_near, after: horn, turns_on: 1, turns_off: 0.3}
  low:
    topic: battery_state
    field: percentage
    below: 0.2
    timeout: 30  # three messages of a battery that reports every ten seconds
    turns_on: 0.015
    cleared_by: dock
tasks:
  pump_photo: {at: pump, service: take_photo, chance: 0.9}
  valve_photo: {at: valve, service: take_photo, chance: 0.9}
  charge: {at: dock, wait: 10}
learning: {moves: 200}
