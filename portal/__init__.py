"""The Django project, and the ways in: pages, the API, commands and timers."""

import os

# Read when numpy loads. Our products are small, and its spare threads would spin between them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
