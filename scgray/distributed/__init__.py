"""Everything that imports Ray: start-up, actors, pools and Tune."""

import os
from unittest import mock

with mock.patch.dict(os.environ):  # importing Ray sets variables
    import ray  # noqa: F401
