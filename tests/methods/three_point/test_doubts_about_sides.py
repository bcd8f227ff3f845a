"""What a fit doubts about a two-point function, a matrix element doubts too."""

import numpy as np
import pytest
from api_support import any_verdict
from three_point_support import element, exact, noisy, pull

from xcorr import AnalysisWarning

CLEAN = noisy(exact((6, 8, 10, 12), times=32), 0.003)
PERIODIC = noisy(exact((6, 8, 10, 12), times=48, period=48), 0.003)


def with_initial(data, factor=1, shift=0):
    return data.assign(initial=data.initial * factor + shift)


CASES = {
    "early step": (with_initial(CLEAN, np.where(CLEAN.time >= 6, 1.05, 1)), {}, "flawed times"),
    "late step": (with_initial(CLEAN, np.where(CLEAN.time >= 20, 1.05, 1)), {}, "flawed times"),
    "spike": (with_initial(PERIODIC, np.where(PERIODIC.time == 9, 1.1, 1)), {}, "flawed times"),
    "vacuum": (with_initial(CLEAN, shift=3), {}, "vacuum term"),
    "energy": (CLEAN, {"priors": {"energy": (0.29, 1e-4)}}, "prior conflict"),
    "amplitude": (CLEAN, {"priors": {"amplitude": [(1.003, 0.0001), (0, 5)]}}, "prior conflict"),
}


@pytest.mark.parametrize("case", CASES)
@any_verdict
def test_a_doubt_about_the_two_point_function_is_passed_on(case):
    data, options, doubt = CASES[case]
    assert doubt in data.initial.spectral.fit(replicas=20, **options).verdict.item()
    assert doubt in element(data, **options).verdict.item()


@pytest.mark.parametrize("data", [CLEAN, PERIODIC])
def test_the_same_data_without_a_flaw_is_ok(data):
    result = element(data, priors={"energy": (0.3, 0.01)})
    assert result.verdict == "ok"
    assert pull(result, 0.8) < 3


def test_a_stop_before_the_step_ends_the_verdict():
    data = CASES["late step"][0]
    with pytest.warns(AnalysisWarning, match="two-point function"):
        element(data)
    result = element(data, stop=19)
    assert result.verdict == "ok"
    assert pull(result, 0.8) < 3
