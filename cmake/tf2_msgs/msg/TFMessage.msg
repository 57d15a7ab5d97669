# What /tf and /tf_static carry. The name and the field must be tf2's, to match it on the wire.

geometry_msgs/TransformStamped[] transforms
