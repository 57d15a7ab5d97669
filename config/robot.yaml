# The nodes' parameters on a robot, with their defaults; `ros2 param describe` explains each.
# To change them, copy this file and pass it as  params_file:=my.yaml
/**/robot:
  ros__parameters:
    scenario: ""
    policy: ""
    pose_topic: odom
    map_frame: ""         # empty is map for a Nav2 map, and else the pose's frame
    driver: cmd_vel       # or nav2
    command_topic: ""     # empty is cmd_vel or goal_pose
    # stamped: true       # TwistStamped, or Twist if false; left out, whichever the base takes
    holonomic: false
    max_speed: 0.2        # m/s
    max_turn: 1.0         # rad/s
    on_violation: leave   # or pause
    edge_margin: 0.1      # of a cell's side
    pose_timeout: 0.35    # s
    nudge_after: 5.0      # s; 0 is never
    blocked_timeout: 0.0  # s; 0 is 2, or 5 with Nav2
    move_timeout: 0.0     # s; 0 derives it from the limits
    subscribers: 1        # robot.launch.py sets 2, for the learner and the monitor

# The learner also takes those of sim.yaml.
/**/learner:
  ros__parameters:
    robot: true
    evaluate: false
    runs: 1
    checkpoint_period: 1.0  # s

/**/performer:
  ros__parameters:
    scenario: ""
    policy: ""
    runs: 1
    out: ""
    record: false
    bag: ""

/**/example_base:
  ros__parameters:
    scenario: ""
    speed: 40.0           # the most simulated seconds in a real one
    noise: 1.0
    seed: 0
    holonomic: false
    stamped: false
