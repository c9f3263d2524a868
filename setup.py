"""The package for pip. colcon builds from CMakeLists.txt instead."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["dio_ros", "dio_ros.*"]), "dio_ros.config"],
    package_dir={"dio_ros.config": "config"},
    package_data={"dio_ros": ["py.typed"], "dio_ros.config": ["*"]},
)
