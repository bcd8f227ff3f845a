"""A plain `pytest` shares the test files out between processes. Chosen tests run in one."""

import os

import pytest

MOST_PROCESSES = 4  # each of them compiles the kernels if the cache is cold


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    options = config.option
    everything = not (options.file_or_dir or options.keyword or options.usepdb)
    undecided = getattr(options, "numprocesses", 0) is None and not hasattr(config, "workerinput")
    if everything and undecided and "PYTEST_XDIST_WORKER" not in os.environ:
        options.numprocesses, options.maxprocesses = "auto", MOST_PROCESSES
        options.dist = "loadfile"
