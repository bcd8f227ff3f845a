"""The two lowest states of a correlator matrix, by block Lanczos and by the GEVP.

Without an argument it analyses a mock 3 x 3 matrix. With the path of etab-1s0.h5, which comes with
corrfitter, it analyses the HPQCD collaboration's 4 x 4 eta_b matrix.
"""

import argparse

import xcorr
from xcorr import synthetic

OVERLAPS = [[1, 0.6, 0.4, 0.3, 0.2], [0.5, -0.8, 0.5, -0.3, 0.4], [0.3, 0.5, -0.9, 0.5, -0.3]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", nargs="?")
    path = parser.parse_args().path
    if path:
        matrix = xcorr.read(path, variable="1s0.{sink}{source}", first_time=1)
    else:
        mean = synthetic.exact([0.3, 0.55, 0.85, 1.2, 1.7], overlaps=OVERLAPS, times=16)
        matrix = synthetic.ensemble(mean, 0.05, growth=0.1)

    estimate = matrix.spectral.lanczos(state=[0, 1]).spectral.estimate()
    print("Block Lanczos:", estimate.spectral.table(), sep="\n")
    print("\nOverlaps:", estimate.overlap.to_pandas().round(3), sep="\n")

    masses = matrix.spectral.gevp(3).sel(state=[0, 1]).spectral.effective_mass()
    fit = masses.spectral.fit_constant(5, 7)
    print("\nGEVP with t0 = 3, fitted from t = 5 to 7:", fit.spectral.table(), sep="\n")


if __name__ == "__main__":
    main()
