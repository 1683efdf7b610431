import gc
import os
import signal
import sys

import pytest

import edpcp

# The other core runs other tests, so workers would gain nothing. Tests of workers ask for them by number.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
gc.set_threshold(100_000)
# A shell starts a background job with Ctrl-C ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def own_import_path():
    """Loading `file.py:name` adds its folder to the path. Left there, a `model.py` in it would hide `tests/model`."""
    before = list(sys.path)
    yield
    sys.path[:] = before


@pytest.fixture
def rough_job_figures(monkeypatch):
    """For a test that does not depend on how exact each job's own chance and dates are."""
    monkeypatch.setattr("edpcp.scheduling.simulation.problem._RISK_WORLDS", 100)


@pytest.fixture
def files(tmp_path):
    """Save the job table, and each option whose value is a table."""

    def save(jobs, **options):
        for name, text in {"jobs": jobs, **options}.items():
            if isinstance(text, str) and "\n" in text:
                (tmp_path / f"{name}.csv").write_text(text)
                options[name] = tmp_path / f"{name}.csv"
        return options.pop("jobs"), options

    return save


@pytest.fixture
def load(files):
    def loaded(jobs, **options):
        source, options = files(jobs, **options)
        return edpcp.load(source, **options)

    return loaded
