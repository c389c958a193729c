"""The Django project: settings, pages, the API, PAWS, commands and Celery tasks.

Every process imports this package first, so the tuning that must precede other imports is here.
"""

import gc
import os

# The build reads the version from this line. The lower packages use ``settings.TVWS_VERSION``.
__version__ = "0.2.0"

# numpy reads this as it loads. Our matrices are small, so extra threads would only spin idly.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# At the default of 700, garbage collection takes a tenth of a start-up and of a large sync.
gc.set_threshold(10_000)
