# Parameters for replay.launch.py; `ros2 param describe` explains each.
# The listener also takes the learner's settings in sim.yaml, but for the budget.
/**/listener:
  ros__parameters:
    robot: false

/**/observer:
  ros__parameters:
    pose_topic: odom
    map_frame: ""
