"""The parts that run real nodes on DDS, over loopback."""
