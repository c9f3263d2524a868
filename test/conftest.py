import os

# Before NumPy loads: threads only slow small matrices down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
