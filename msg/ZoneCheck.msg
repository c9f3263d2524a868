# Where the plant is, relative to each of the scenario's zones. It follows from one agent's box,
# and is as certain as that. A zone includes its border.

uint8 UNKNOWN=0  # it may be either, or the box is not guaranteed
uint8 INSIDE=1   # certainly inside
uint8 OUTSIDE=2  # certainly outside

std_msgs/Header header  # that of the estimate
string agent
float64 look_ahead      # seconds from header.stamp

# One entry for each zone.
string[] zones
uint8[] now    # at header.stamp
uint8[] ahead  # at every time from header.stamp to the end of the look-ahead

bool safe  # throughout the look-ahead, inside every keep-in zone and outside every keep-out zone
