# The parameters of robot.launch.py, with their defaults. `make reference` writes this.
# To change them, copy this file and pass it as  params_file:=my.yaml

/**/robot:
  ros__parameters:
    scenario: ""               # A scenario file, or a shipped name.
    pose_topic: "odom"         # Carries Odometry, PoseWithCovarianceStamped or PoseStamped. tf's base frame goes before odometry.
    odom_topic: "odom"         # Carries a localizer's pose forward until its next.
    base_frame: ""             # Take this frame's pose from tf, and none from pose_topic.
    map_frame: ""              # The grid's frame. Empty is map, or with no Nav2 map and no localizer the pose's.
    driver: "cmd_vel"          # cmd_vel sends velocities; nav2 has Nav2 follow the route.
    command_topic: ""          # Where velocities go. Empty is cmd_vel, or cmd_vel_nav beside Nav2.
    holonomic: false           # The base can move sideways.
    max_accel: 0.0             # The most acceleration. 0 is 0.5, or what stops from max_speed in 0.3 m. (m/s²)
    max_turn_accel: 0.0        # The same in turning. 0 is three times max_turn. (rad/s²)
    scan_topic: "scan"         # Carries LaserScan. Empty drives blind.
    scan_timeout: 0.45         # Once the latest scan is so old, the robot stops. (s)
    obstacle_wait: 3.0         # So long an obstacle may be a passer-by. Then the robot goes round. (s)
    on_violation: "leave"      # After a violation, drive to where a run can begin, or pause for a person.
    edge_margin: 0.1           # How far past its edge a cell is left. (share of its side)
    pose_timeout: 0.35         # Once the latest pose is so old, the robot stops. (s)
    max_pose_error: 0.75       # With a larger standard deviation no visit counts. 0 is no limit. (m)
    nudge_after: 5.0           # After so long a small turn wakes a silent localizer. 0 is never. (s)
    blocked_timeout: 0.0       # So long without progress ends a move. 0 is 2, or 5 with Nav2. (s)
    move_timeout: 0.0          # The longest that a move may take. 0 derives it from the speeds. (s)
    policy: ""                 # A policy.json whose mission replaces the scenario's.
    subscribers: 1             # How many to wait for at first. 2 lets a monitor miss nothing.

/**/learner:
  ros__parameters:
    scenario: "case1"          # A scenario file, or a shipped name.
    out: ""                    # The folder for the files. Empty is one under runs/.
    record: false              # Record a rosbag of the run.
    bag: ""                    # Record to this new folder, and not beside the other files.
    runs: 1                    # How often to carry out the mission afterwards; on a robot 1.
    mission: ""                # An LTL formula in place of the scenario's.
    robot: true                # The world is a robot: keep checkpoints, and resume from them.
    evaluate: false            # Give exact figures for the simulated world; not on a robot.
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

/**/performer:
  ros__parameters:
    scenario: ""               # A scenario file, or a shipped name.
    out: ""                    # The folder for the files. Empty is one under runs/.
    record: false              # Record a rosbag of the run.
    bag: ""                    # Record to this new folder, and not beside the other files.
    runs: 1                    # How often to carry out the mission with the policy.
    policy: ""                 # Learn nothing, and carry out this policy.json.
    deadline: 0.0              # The time that a robot's run, or each lap, should keep to. (s) 0.0 takes the scenario's.

/**/example_base:
  ros__parameters:
    scenario: ""               # A scenario file, or a shipped name.
    noise: 1.0                 # Scales the noise of the wheels.
    holonomic: false           # It can move sideways.
    ideal: false               # The example robot has no laser, lag or drift, and nothing is in its way.
    localizer: true            # False leaves localizing to another node, such as AMCL.
    boxes: 1                   # Boxes that the map lacks, if there is room.
    people: 1                  # People who walk about, if there is room.
    patches: 2                 # Slippery patches of floor.
    speed: 40.0                # The most simulated seconds in a real one.
    seed: 0                    # For the start, the clutter and the noise.
    stamped: false             # Take TwistStamped, not Twist.
