import os

# Threads in the linear algebra only slow down matrices as small as the tests'.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
