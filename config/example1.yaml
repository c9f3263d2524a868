# Example 1 of the paper: a point in the plane. No agent can bound it alone; together they can.
period: 1
graph: complete
plant:
  A:
    - [1, 0, 1, 0]
    - [0, 1, 0, 1]
    - [0, 0, 1, 0]
    - [0, 0, 0, 1]
  w: [0.1, 0.1, 1, 1]
  x0: {lower: [-20, -15, -0.5, 0], upper: [10, 25, 2, 3]}
agents:
  a1: {C: [[1, 0, 0, 0]], v: 1}
  a2: {C: [[0, 1, 0, 0]], v: 2}
  a3: {C: [[1, 1, 0, 0]], v: 3}
