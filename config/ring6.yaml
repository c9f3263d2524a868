# Example 2 of the paper: six carts, and six agents in a directed ring that each see one position.
period: 0.01
rounds: 1
graph: directed_ring
plant:
  states: [p1, v1, p2, v2, p3, v3, p4, v4, p5, v5, p6, v6]
  A: {repeat: 6, of: [[1, 0.01], [0, 1]]}
  B: {repeat: 6, of: [[0.01, 0.0001], [0, 0.01]]}
  w: {repeat: 4, of: [0.5, 0, 0.2]}
  x0:  # the paper gives none: this is its initial state, give or take 1
    lower: {repeat: 6, of: [-0.2968, -0.9543]}
    upper: {repeat: 6, of: [1.7032, 1.0457]}
agents:
  a1: {measures: p1, v: {lower: 0, upper: 0.2}}
  a2: {measures: p2, v: 0}
  a3: {measures: p3, v: 1/3}
  a4: {measures: p4, v: {lower: 0, upper: 0.2}}
  a5: {measures: p5, v: 0}
  a6: {measures: p6, v: 1/3}
simulation:  # the paper's signals
  noise: sinusoid
  x0: {repeat: 6, of: [0.7032, 0.0457]}
  w: {frequency: 1, phase: {repeat: 4, of: [0, 0, 90]}}
  v: {frequency: 2, phase: {repeat: 2, of: [-90, 0, 90]}}
