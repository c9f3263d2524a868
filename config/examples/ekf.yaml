# robot_localization's ekf_node, fed by one agent of the uwb_robot example:
#   ros2 run robot_localization ekf_node --ros-args --params-file ekf.yaml
# Agents share their information, so a second agent would count the same data twice.
ekf_filter_node:
  ros__parameters:
    frequency: 20.0
    two_d_mode: true
    map_frame: map
    odom_frame: odom
    base_link_frame: base_link
    world_frame: map  # the scenario's frame_id
    publish_tf: false  # true needs odom -> base_link from your wheel odometry

    # An estimate is published a little after its stamp.
    smooth_lagged_data: true
    history_length: 1.0

    # Only x and y: a box says nothing of the heading, and its velocity is not in the body's frame.
    pose0: anchor1/pose
    pose0_config: [true,  true,  false,
                   false, false, false,
                   false, false, false,
                   false, false, false,
                   false, false, false]
    pose0_differential: false
    pose0_queue_size: 10
