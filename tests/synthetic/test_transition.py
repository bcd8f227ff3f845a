import numpy as np
import pytest

from xcorr.synthetic.transitions import transition


def test_the_means_are_those_of_the_states():
    data = transition((3, 5), (0.4,), momentum=0.3, element=-0.7, samples=4000, hits=1, times=6)
    tau, sink = data.insertion, data.separation
    contact = 1 - 0.5 * ((tau == 0) | (tau == sink))
    expected = {
        "initial": np.exp(-0.4 * data.time),
        "final": np.exp(-0.5 * data.time),
        "three_point": -0.7 * contact * np.exp(-0.4 * tau - 0.5 * (sink - tau)),
    }
    for name, mean in expected.items():
        pulls = (data[name].mean("sample") - mean) / data[name].std("sample") * np.sqrt(4000)
        assert abs(pulls).max() < 3.5
    assert data.three_point.where(tau > sink).isnull().all()


def test_a_conserved_charge_cancels_the_noise_in_every_sample():
    data = transition((4,), mixing=0, current_noise=0, samples=5)
    ratio = data.three_point.sel(insertion=[1, 2, 3]) / data.initial.sel(time=4)
    np.testing.assert_allclose(ratio, data.exact_element)


def test_a_sink_beyond_the_times_is_refused():
    with pytest.raises(ValueError, match="times=31"):
        transition((30,))
