"""One agent's protocol as a state machine: no ROS, clock, thread or file."""
