"""One automatic block for each ensemble, however it is stored, without holding lazy data."""

import weakref

import dask
import dask.array
import numpy as np
import pytest
import xarray as xr

from xcorr import synthetic
from xcorr.execution.automatic_block import with_automatic_block
from xcorr.execution.graph import AUTOMATIC_BLOCK
from xcorr.resampling.plan import Resampling

pytestmark = pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")

AUTO = Resampling(block="auto")


def chain(autocorrelation, samples=400):
    da = synthetic.ensemble(
        synthetic.exact([0.3], times=6), autocorrelation=autocorrelation, samples=samples
    )
    return da.assign_coords(sample=range(samples))


def blocks(arrays):
    return [da[AUTOMATIC_BLOCK].values.tolist() for da in with_automatic_block(arrays, AUTO)]


@pytest.mark.parametrize("chunks", [None, {"c": 1}, {"sample": 150}])
def test_an_ensemble_takes_the_longest_block_of_its_own_correlators(chunks):
    parts = [chain(0.0), chain(0.7), chain(0.0, 300), np.nan * chain(0.0)]
    white, slow, short = (blocks([part])[0] for part in parts[:3])
    assert white == short == 1 < slow
    joined = xr.concat(parts, "c", join="outer")
    joined = joined.chunk(chunks) if chunks else joined
    assert blocks([joined]) == [[slow, slow, 1, slow]]
    assert blocks(list(joined)) == [slow, slow, 1, slow]


@pytest.mark.parametrize("source", ["memory", "file", "files", "arithmetic"])
def test_lazy_data_gives_the_same_values_when_it_is_read_again(tmp_path, source):
    da = xr.concat([chain(0.0), chain(0.7)], "c").rename("correlator")
    lazy = da.chunk(c=1) if source == "memory" else (2 * da.chunk(sample=90))[::-1][::-1] / 2
    if source.startswith("file"):
        for number, part in enumerate([da] if source == "file" else [da[:1], da[1:]]):
            part.to_netcdf(tmp_path / f"{number}.nc")
        paths = sorted(tmp_path.glob("*.nc"))
        lazy = xr.open_mfdataset(
            paths, chunks={"c": 1}, combine="nested", concat_dim="c"
        ).correlator
    (again,) = with_automatic_block([lazy], AUTO)
    np.testing.assert_array_equal(again, da)


def test_the_default_spectrum_holds_only_a_few_chunks_at_a_time():
    alive, most, values = weakref.WeakValueDictionary(), [], chain(0.0, 60).values[None]

    def read(block_id):
        chunk = alive[len(most)] = values.copy()
        most.append(len(alive))
        return chunk

    data = dask.array.map_blocks(read, chunks=((1,) * 12, 60, 6), meta=np.empty((0, 0, 0)))
    da = xr.DataArray(data, dims=("channel", "sample", "time"))
    with dask.config.set(scheduler="synchronous"):
        da.spectral.spectrum(terms=1, replicas=8, subreplicas=2).compute()
    assert len(most) == 24
    assert max(most) <= 3
