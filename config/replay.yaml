# The parameters of replay.launch.py, with their defaults. `make reference` writes this.
# To change them, copy this file and pass it as  params_file:=my.yaml

/**/listener:
  ros__parameters:
    scenario: "case1"          # A scenario file, or a shipped name.
    out: ""                    # The folder for the files. Empty is one under runs/.
    robot: false               # A real robot made the moves.
    learner: ""                # The learner. By default planning, or paper if one of its settings is given. '' takes the scenario's.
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
    model: ""                  # An earlier model.json, or its folder, to start from. Several are pooled. '' takes the scenario's.
    deadline: 0.0              # The time that a robot's run, or each lap, should keep to. (s) 0.0 takes the scenario's.

/**/observer:
  ros__parameters:
    scenario: ""               # A scenario file, or a shipped name.
    pose_topic: "odom"         # Carries Odometry, PoseWithCovarianceStamped or PoseStamped. tf's base frame goes before odometry.
    odom_topic: "odom"         # Carries a localizer's pose forward until its next.
    base_frame: ""             # Take this frame's pose from tf, and none from pose_topic.
    map_frame: ""              # The grid's frame. Empty is map, or with no Nav2 map and no localizer the pose's.
