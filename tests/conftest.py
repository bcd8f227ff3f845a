import json
import math
import os
from pathlib import Path

import pytest

import xcorr
from xcorr.kernels.compilation import notice

# What a test finds on standard error must not depend on whether the kernels are cached.
notice._PAUSE_SECONDS = math.inf


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("XCORR_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("real correlators are needed: set XCORR_DATA to their folder")
    return Path(folder)


@pytest.fixture(scope="session")
def reference(data_dir):
    return json.loads((data_dir / "reference.json").read_text())


@pytest.fixture(scope="session")
def pion(data_dir):
    return xcorr.read(data_dir / "pion.txt", period=48)


@pytest.fixture(scope="session")
def etas(data_dir):
    return xcorr.read(data_dir / "etas.data", period=64)


@pytest.fixture(scope="session")
def ds_meson(data_dir):
    return xcorr.read(data_dir / "etas-Ds.h5", variable="Ds", period=64)


@pytest.fixture(scope="session")
def etab(data_dir):
    return xcorr.read(data_dir / "etab-1s0.h5", variable="1s0.{sink}{source}", first_time=1)
