import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("XCORR_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("real correlators are needed: set XCORR_DATA to their folder")
    return Path(folder)
