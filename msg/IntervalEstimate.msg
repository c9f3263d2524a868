# One agent's box for one step. With STATUS_OK it contains the true state at header.stamp,
# provided that the plant and the sensors keep to the scenario's bounds.

uint8 STATUS_UNKNOWN=0       # never published, so that an unset message is not ok
uint8 STATUS_OK=1            # the box is guaranteed
uint8 STATUS_INCONSISTENT=2  # this step's data contradicts the bounds
uint8 STATUS_RECOVERING=3    # the past was dropped, and the box is not guaranteed again yet

std_msgs/Header header         # the time of the step, and the scenario's frame_id
string agent
builtin_interfaces/Time start  # the time of step 0
uint32 run                     # it grows when the clock jumps; with start, it tells runs apart
uint64 step
uint8 status

# Always one entry for each state. A bound may be infinite, and is never NaN.
string[] states
float64[] lower
float64[] upper

uint64 since       # the box uses no data from before this step
string[] silent    # the neighbours that missed a round of this step
string[] suspects  # whose data disagrees or is left out; the agent's own name stands for its sensor
