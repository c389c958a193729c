"""The Django project, and the ways in: pages, the API, commands and timers."""

import gc
import os

# Read when numpy loads. Our products are small, and its spare threads would spin between them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# At the default of 700, looking for cycles takes a tenth of a start and of a large sync.
gc.set_threshold(10_000)
