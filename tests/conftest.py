import os

# As the command sets it. With more threads BLAS adds up in another order, and a result's last digits differ.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
