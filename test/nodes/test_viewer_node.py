"""`dio_viewer`: when it opens a viewer, and on what."""

from pathlib import Path

import pytest
import yaml

from dio_ros.formats.shipped import find_scenario
from support.ros_scenarios import SOLO, write
from support.ros_viewers import record_viewers, recorded

pytest_plugins = ["support.ros_fixtures"]
pytestmark = pytest.mark.ros


def test_each_viewer_opens_once_its_topics_exist(ros, probe, monkeypatch):
    from visualization_msgs.msg import MarkerArray

    from dio_ros.msg import IntervalEstimate, Measurement

    record_viewers(ros.folder, monkeypatch)
    path, prefix = write(ros.folder, SOLO, frame_id="hall"), f"/{ros.namespace}"
    names = ["dio_viewer_rviz", "dio_viewer_plot"]
    nodes = ros.start_plan(path, only=names, viewers=["rviz", "plot"], use_sim_time=True)
    probe.publisher(Measurement, "plant/state", 0)
    for name in names * 2:  # by its second reply, a node has had turns to open its viewer
        assert probe.parameters(name, ["use_sim_time"]) == {"use_sim_time": True}
    assert not recorded(ros.folder, "rviz2") and not recorded(ros.folder, "rqt_plot")

    probe.publisher(MarkerArray, "markers", 0)
    probe.wait(lambda: recorded(ros.folder, "rviz2"), "rviz2")
    option, layout, *rest = recorded(ros.folder, "rviz2")
    assert (option, Path(layout).name, Path(layout).is_file()) == ("-d", "default.rviz", True)
    ros_arguments = f"-r /markers:={prefix}/markers -p use_sim_time:=true"
    assert " ".join(rest) == f"-f hall --ros-args {ros_arguments}"
    assert not recorded(ros.folder, "rqt_plot")

    probe.publisher(IntervalEstimate, "front/estimate", 0)
    probe.wait(lambda: recorded(ros.folder, "rqt_plot"), "rqt_plot")
    curves = ["front/estimate/lower[0]", "front/estimate/upper[0]", "plant/state/values[0]"]
    assert recorded(ros.folder, "rqt_plot") == [f"{prefix}/{curve}" for curve in curves]

    (ros.folder / "rviz2").unlink()
    assert nodes["dio_viewer_rviz"].finish() == 0
    nodes["dio_viewer_plot"].terminate()
    assert nodes["dio_viewer_plot"].finish() == 0
    assert not ros.living()


@pytest.mark.parametrize(
    ("field", "curves"), [("velocity[2]", ["/joints/velocity[2]"]), ("velocity[knee]", [])]
)
def test_the_plot_has_the_truth_if_rqt_plot_can_read_it(ros, probe, monkeypatch, field, curves):
    from sensor_msgs.msg import JointState

    from dio_ros.msg import IntervalEstimate

    record_viewers(ros.folder, monkeypatch)
    truth = {"topic": "/joints", "type": "sensor_msgs/JointState", "fields": [field]}
    path = write(ros.folder, SOLO, plant={**SOLO["plant"], "truth": {**truth, "states": ["v"]}})
    probe.publisher(JointState, "/joints", 0)
    probe.publisher(IntervalEstimate, "front/estimate", 0)
    ros.start_plan(path, only=["dio_viewer_plot"], viewers=["plot"])
    probe.wait(lambda: recorded(ros.folder, "rqt_plot"), "rqt_plot")
    bounds = [f"/{ros.namespace}/front/estimate/{end}[1]" for end in ("lower", "upper")]
    assert recorded(ros.folder, "rqt_plot") == [*bounds, *curves]


@pytest.mark.parametrize("name", ["default", "ring6", "uwb_robot"])
def test_each_layout_shows_the_topic_that_the_viewer_remaps(name):
    layout = yaml.safe_load(find_scenario("ring6").with_name(f"{name}.rviz").read_text())
    displays = {each["Class"]: each for each in layout["Visualization Manager"]["Displays"]}
    markers = displays["rviz_default_plugins/MarkerArray"]
    assert markers["Enabled"] and markers["Topic"]["Value"] == "/markers"
