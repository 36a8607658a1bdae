"""Everything that touches Prefect. Importing this package does not import Prefect itself."""

import os

# Prefect sends usage data unless both are set before it is imported. Child processes inherit them.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
