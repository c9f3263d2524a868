"""`python -m dio_ros.nodes NODE [--ros-args ...]`, for where `ros2 run` is absent."""

import sys

from dio_ros.nodes.process import main

sys.exit(main("".join(sys.argv[1:2]), sys.argv[1:]))
