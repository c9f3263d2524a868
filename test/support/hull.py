"""The exact hull of all states that fit a run's data, by linear programming."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def exact_hull(scenario, samples, inputs=None):
    """The lower and upper bounds at the last step, of a discrete plant with finite bounds.

    `samples[k]` maps agents to their sample of step k, and `inputs[k]` acts after it.
    """
    plant, steps = scenario.plant, len(samples)
    n, q = plant.n, len(plant.w)
    readings = [(k, scenario.sensors[a], y) for k, ys in enumerate(samples) for a, y in ys.items()]
    at_step = sparse.identity(steps, format="csr")
    moves = sparse.kron(at_step[1:], np.eye(n)) - sparse.kron(at_step[:-1], plant.A)
    looks = sparse.vstack([sparse.kron(at_step[k], sensor.C) for k, sensor, _ in readings])
    pushes = -sparse.kron(sparse.identity(steps - 1), plant.B)
    noises = sparse.block_diag([sensor.D for _, sensor, _ in readings])
    equations = sparse.bmat([[moves, pushes, None], [looks, None, noises]], format="csc")
    forced = [plant.Bu @ inputs[k] if plant.inputs else np.zeros(n) for k in range(steps - 1)]
    right = np.concatenate([*forced, *(np.ravel(y) for _, _, y in readings)])
    boxes = [plant.start, *[plant.limits] * (steps - 1), *[plant.w] * (steps - 1)]
    boxes += [sensor.v for _, sensor, _ in readings]
    bounds = np.hstack([[box.lower, box.upper] for box in boxes]).T
    assert len(bounds) >= steps * n + (steps - 1) * q

    def extreme(state, sign):
        cost = np.zeros(len(bounds))
        cost[(steps - 1) * n + state] = sign
        problem = {"A_eq": equations, "b_eq": right, "bounds": bounds}
        # The simplex method of SciPy 1.8 cycles on some of these problems.
        for method, presolve in ("highs-ds", True), ("highs-ds", False), ("highs-ipm", True):
            options = {"presolve": presolve, "maxiter": 5 * len(bounds)}
            result = linprog(cost, **problem, method=method, options=options)
            if result.success:
                break
        assert result.success, result.message
        return sign * result.fun

    return np.array([[extreme(s, sign) for s in range(n)] for sign in (1, -1)])
