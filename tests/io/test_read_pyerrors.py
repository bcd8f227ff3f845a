"""Files that pyerrors itself writes give back the samples that went in."""

import gzip
import json

import numpy as np
import pytest

from xcorr.io import read, variables

pe = pytest.importorskip("pyerrors")

VALUES = np.exp(-0.5 * np.arange(6)) * np.random.default_rng(2).normal(2, 0.1, (12, 6))


def observables(values=VALUES, ensemble="A"):
    return [pe.Obs([column], [ensemble]) for column in values.T]


@pytest.fixture
def dump(tmp_path):
    def write(content, **options):
        module = pe.input.json
        writer = module.dump_dict_to_json if isinstance(content, dict) else module.dump_to_json
        writer(content, str(tmp_path / "a"), **options)
        return tmp_path / "a.json.gz"

    return write


@pytest.mark.parametrize("wrap", [pe.Corr, list, np.array, lambda series: [series]])
def test_a_series_of_observables(dump, wrap):
    found = read(dump(wrap(observables())))
    assert found.dims == ("sample", "time")
    np.testing.assert_allclose(found, VALUES, rtol=1e-14)


def test_missing_time_slices(dump):
    series = observables()
    series[2] = None
    found = read(dump(pe.Corr(series, padding=[1, 0])))
    assert found.isnull().all("sample").values.nonzero()[0].tolist() == [0, 3]
    np.testing.assert_allclose(found.dropna("time"), np.delete(VALUES, 2, axis=1), rtol=1e-14)


def test_chains_keep_their_own_means_and_configurations(dump):
    numbers = [range(10, 24, 2), [1, 2, 4, 5, 9]]
    series = [pe.Obs([c[:7], c[7:]], ["A|r0", "A|r1"], idl=numbers) for c in VALUES.T]
    found = read(dump(pe.Corr(series)))
    np.testing.assert_allclose(found, VALUES, rtol=1e-14)
    assert found.chain.values.tolist() == ["A|r0"] * 7 + ["A|r1"] * 5
    assert found["sample"].values.tolist() == [*numbers[0], *numbers[1]]


def test_a_matrix(dump):
    weights = np.array([[1.0, 2.0], [3.0, 4.0]])
    slices = [
        np.array([[weight * obs for weight in row] for row in weights]) for obs in observables()
    ]
    found = read(dump(pe.Corr([*slices, None])))
    assert found.dims == ("sample", "time", "sink", "source")
    np.testing.assert_allclose(found[:, :6], VALUES[..., None, None] * weights, rtol=1e-14)
    assert found[:, 6].isnull().all()


def test_names_come_from_keys_tags_or_positions(dump):
    pion, kaon = pe.Corr(observables()), pe.Corr(observables(2 * VALUES))
    pion.tag = "pion"
    assert variables(dump([pion, kaon])) == ("pyerrors JSON", ["pion", "1"])
    path = dump({"light": {"pi": pion}, "K": kaon, "beta": 3.9})
    assert variables(path)[1] == ["light/pi", "K"]
    np.testing.assert_allclose(read(path, variable="K"), 2 * VALUES, rtol=1e-14)


def test_errors_without_samples_are_not_dropped_silently(dump):
    mixed = [a + b for a, b in zip(observables(), observables(ensemble="B"), strict=True)]
    with pytest.raises(ValueError, match=r"2 ensembles \(A, B\)"):
        read(dump(pe.Corr(mixed)))
    with pytest.warns(UserWarning, match="external covariances"):
        read(dump(pe.Corr(observables()) * pe.cov_Obs(1.0, 0.01, "Z")))


def test_a_tag_that_looks_like_a_position(dump):
    tagged, other = pe.Corr(observables()), pe.Corr(observables(2 * VALUES))
    tagged.tag = "1"
    path = dump([tagged, other])
    assert variables(path)[1] == ["1", "#1"]
    np.testing.assert_allclose(read(path, variable="1"), VALUES, rtol=1e-14)
    np.testing.assert_allclose(read(path, variable="#1"), 2 * VALUES, rtol=1e-14)


def test_a_placeholder_of_the_writers_choice(dump):
    path = dump({"note": "DICTOBS0", "pion": pe.Corr(observables())}, reps="X1")
    assert variables(path)[1] == ["pion"]
    np.testing.assert_allclose(read(path), VALUES, rtol=1e-14)


@pytest.mark.parametrize("key", [int, str, "t{}".format])
def test_a_dictionary_of_single_observables(dump, key):
    series = {key(t): obs for t, obs in reversed(list(enumerate(observables(), 3)))}
    for content in (series, {"pion": series, "plaquette": observables()[0]}):
        found = read(dump(content))
        assert found.time.values.tolist() == list(range(3, 9))
        np.testing.assert_allclose(found, VALUES, rtol=1e-14)


def test_lists_within_lists_and_observables_that_are_no_series(dump):
    path = dump({"p": [observables(), observables(2 * VALUES)]})
    np.testing.assert_allclose(read(path, variable="p/1"), 2 * VALUES, rtol=1e-14)
    with pytest.raises(ValueError, match="single observables, but no series"):
        read(dump(dict(zip(["mass", "plaquette"], observables(), strict=False))))


def test_entries_without_a_layout(dump):
    path = dump(observables())
    document = json.loads(gzip.decompress(path.read_bytes()))
    for entry in document["obsdata"]:
        del entry["layout"]
    path.write_bytes(gzip.compress(json.dumps(document).encode()))
    expected = [obs.value for obs in pe.input.json.load_json(str(path), verbose=False)]
    np.testing.assert_allclose(read(path).mean("sample"), expected, rtol=1e-14)
