"""The ROS 2 nodes, and the plan that starts them. Only this package imports rclpy."""
