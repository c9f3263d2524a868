"""Writes the bag of the tutorial: `python tools/sample_bag.py FOLDER`.

It is a simulated minute of the `uwb_robot` example, in standard messages. Now and then a range is
metres too long, as when a wall is in the way.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

import dio_ros as dio

START = 1_700_000_000 * 10**9
STEPS = 1200
RANGE, POSE = "sensor_msgs/msg/Range", "geometry_msgs/msg/PoseStamped"
STORE = get_typestore(Stores.ROS2_HUMBLE)


def message(kind: str, *fields: Any) -> Any:
    return STORE.types[kind](*fields)


def header(stamp: int, frame: str) -> Any:
    time = message("builtin_interfaces/msg/Time", *divmod(stamp, 10**9))
    return message("std_msgs/msg/Header", time, frame)


def pose(x: float, y: float) -> Any:
    point = message("geometry_msgs/msg/Point", x, y, 0.0)
    upright = message("geometry_msgs/msg/Quaternion", 0.0, 0.0, 0.0, 1.0)
    return message("geometry_msgs/msg/Pose", point, upright)


def write(folder: Path) -> None:
    scenario, rng = dio.load_scenario("uwb_robot"), np.random.default_rng(0)
    kinds = {"/mocap/pose": POSE, **{f"/uwb/{name}": RANGE for name in scenario.sensors}}
    with Writer(folder, version=8) as bag:
        topics = {t: bag.add_connection(t, kind, typestore=STORE) for t, kind in kinds.items()}

        def record(topic: str, stamp: int, frame: str, *fields: Any) -> None:
            whole = message(kinds[topic], header(stamp, frame), *fields)
            bag.write(topics[topic], stamp + 10**6, STORE.serialize_cdr(whole, kinds[topic]))

        for frame in dio.simulate(scenario, STEPS, start=START):
            assert frame.truth is not None
            record("/mocap/pose", frame.stamp, "map", pose(*frame.truth[:2]))
            for name, sensor in scenario.sensors.items():
                assert isinstance(sensor, dio.RangeSensor)
                distance = np.hypot(*frame.truth[:2] - sensor.origin) + rng.uniform(-0.15, 0.35)
                distance += rng.uniform(2, 5) * (rng.random() < 0.004)
                record(f"/uwb/{name}", frame.stamp, name, 0, 0.0, 0.0, 0.0, distance)


if __name__ == "__main__":
    if len(sys.argv) != 2 or Path(sys.argv[1]).exists():
        sys.exit("usage: python tools/sample_bag.py FOLDER, where FOLDER does not exist yet")
    write(Path(sys.argv[1]))
