# A vector at a time: a sensor's sample, the plant's known input, or its true state.

std_msgs/Header header  # when the values held, not when they were sent
float64[] values

# True if no more samples will come for this step. The agent then starts the step at once,
# and does not wait out timing.sample_wait. Empty values with this flag mean "no sample".
bool last_in_step
