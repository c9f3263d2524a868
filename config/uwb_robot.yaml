# A robot among six UWB anchors. Each anchor measures only its distance to the robot.
period: 0.05
frame_id: map
graph: ring
plant:
  model: constant_velocity
  dimensions: 2
  w: 0.4  # the largest acceleration, in m/s^2
  limits:
    position: {lower: [0, 0], upper: [12, 8]}
    velocity: 2
agents:
  anchor1: {range: {from: [0, 4]}, v: &noise {lower: -0.15, upper: 0.35}}
  anchor2: {range: {from: [0, 0]}, v: *noise}
  anchor3: {range: {from: [6, 0]}, v: *noise}
  anchor4: {range: {from: [12, 4]}, v: *noise}
  anchor5: {range: {from: [12, 8]}, v: *noise}
  anchor6: {range: {from: [6, 8]}, v: *noise}
look_ahead: 0.5
zones:
  floor: {keep: in, lower: [0.5, 0.5], upper: [11.5, 7.5]}
  workbench: {keep: out, lower: [7.5, 5], upper: [10, 6.5]}
simulation:  # round and round
  noise: sinusoid
  x0: [6, 6.5, 1, 0.0025]
  w: {frequency: 0.4, phase: [180, 270]}
  v: {frequency: 0, phase: [0, 20, -20, 10, -30, 30]}  # a bias for each anchor
