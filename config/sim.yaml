# The parameters of sim.launch.py, with their defaults. `make reference` writes this.
# To change them, copy this file and pass it as  params_file:=my.yaml

/**/learner:
  ros__parameters:
    scenario: "case1"          # A scenario file, or a shipped name.
    out: ""                    # The folder for the files. Empty is one under runs/.
    record: false              # Record a rosbag of the run.
    bag: ""                    # Record to this new folder, and not beside the other files.
    runs: 0                    # How often to carry out the mission afterwards; on a robot 1.
    mission: ""                # An LTL formula in place of the scenario's.
    robot: false               # The world is a robot: keep checkpoints, and resume from them.
    evaluate: true             # Give exact figures for the simulated world; not on a robot.
    checkpoint_period: 1.0     # The least time between checkpoints. (s)
    serve: false               # After learning, stand still and take goals on run_mission.
    learn: true                # False makes the budget 0 moves.
    learner: ""                # The learner. By default planning, or paper if one of its settings is given. '' takes the scenario's.
    moves: 0                   # Learning ends after so many. The default suits the world. (moves) 0 takes the scenario's.
    episodes: 0                # Learning ends after so many, if moves remain. (episodes) 0 takes the scenario's.
    seed: -1                   # For the learner's choices, and simulated slips. -1 takes the scenario's.
    horizon: 0                 # The longest episode. The default grows with a large map. (moves; default: 500) 0 takes the scenario's.
    explore: ""                # How to explore. (default: biased1) '' takes the scenario's.
    temperature: 0.0           # T, if explore is boltzmann. (default: 10.0) 0.0 takes the scenario's.
    bonus: 0.0                 # C, if explore is ucb1. (default: 100.0) 0.0 takes the scenario's.
    condition: ""              # What the bias must improve, if explore is line-search. (default: all-paths) '' takes the scenario's.
    freeze_after: 0            # The learned model changes no more after so many. (episodes) 0 takes the scenario's.
    weights: ""                # An edge of a path costs 1, or the reciprocal of its probability. (default: unit) '' takes the scenario's.
    estimates: ""              # A lean model keeps only the best action between two cells. (default: full) '' takes the scenario's.
    distance: ""               # The distance to acceptance: in the automaton, or in the model. (default: hops) '' takes the scenario's.
    translation: ""            # The kind of automaton. (default: rabin) '' takes the scenario's.
    start_state: ""            # The automaton state in which an episode begins. (default: initial) '' takes the scenario's.
    rate_decay: 0.0            # The learning rate is 1/n to this power. (default: 1.0) 0.0 takes the scenario's.
    tolerance: 0.0             # Learning ends once Q changes by less than this share. 0.0 takes the scenario's.
    target: 0.0                # Learning ends once the lower bound reaches this. 0.0 takes the scenario's.
    model: ""                  # An earlier model.json, or its folder, to start from. Several are pooled. '' takes the scenario's.
    run_target: 0.0            # Learning ends once the run bound reaches this. 0.0 takes the scenario's.
    max_violations: -1         # Learning is careful, and ends if it has so many. On a robot the default is 3, and 1000000 is no limit. -1 takes the scenario's.
    deadline: 0.0              # The time that a robot's run, or each lap, should keep to. (s) 0.0 takes the scenario's.

/**/simulator:
  ros__parameters:
    scenario: "case1"          # A scenario file, or a shipped name.
    subscribers: 1             # How many to wait for at first. 2 lets a monitor miss nothing.
    rate: 0.0                  # Actions and resets. 0 is flat out. (Hz)
    retry_period: 0.2          # Between repeats of an observation. (s)
    seed: -1                   # For the learner's choices, and simulated slips. -1 takes the scenario's.

/**/monitor:
  ros__parameters:
    scenario: "case1"          # A scenario file, or a shipped name.
    policy: ""                 # A policy.json whose mission replaces the scenario's.
    replay: false              # It hears a bag, which may loop. Labels are the scenario's.
