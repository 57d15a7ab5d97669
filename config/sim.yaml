# The nodes' parameters with their defaults; `ros2 param describe` explains each.
# To change them, copy this file and pass it as  params_file:=my.yaml
/**/learner:
  ros__parameters:
    scenario: case1
    learner: ""       # empty, 0 and -1 leave the choice to the scenario
    moves: 0
    episodes: 0
    horizon: 0
    seed: -1
    mission: ""
    out: ""           # empty makes a new folder under runs/
    record: false
    bag: ""
    evaluate: true
    robot: false
    runs: 0
    checkpoint_period: 1.0
    # For the planning learner:
    target: 0.0
    model: ""
    # For the paper's:
    explore: ""
    temperature: 0.0
    bonus: 0.0
    condition: ""
    freeze_after: 0
    weights: ""
    estimates: ""
    distance: ""
    translation: ""
    start_state: ""
    rate_decay: 0.0
    tolerance: 0.0

/**/simulator:
  ros__parameters:
    scenario: case1
    seed: -1
    rate: 0.0         # actions a second; 0 is flat out
    retry_period: 0.2
    subscribers: 1    # sim.launch.py sets 2, for the learner and the monitor

/**/monitor:
  ros__parameters:
    scenario: case1
    policy: ""
    replay: false
