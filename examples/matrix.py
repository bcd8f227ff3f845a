"""The two lowest levels of a correlator matrix: in one call, and by block Lanczos and the GEVP.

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

    answer = matrix.spectral.spectrum([0, 1])
    print("The best answer:", answer.spectral.table(), sep="\n")
    print("\nOverlaps:", answer.overlap.to_pandas().round(3), sep="\n")

    estimate = matrix.spectral.lanczos(state=[0, 1], subreplicas=40).spectral.estimate()
    print("\nBlock Lanczos:", estimate.spectral.table(), sep="\n")

    masses = matrix.spectral.rotate([0, 1], t0=3, t_diagonal=5).spectral.effective_mass()
    plateau = masses.spectral.fit_constant(5, 7)
    print("\nGEVP vectors of times 3 and 5, and a plateau from 5 to 7:")
    print(plateau.spectral.table())


if __name__ == "__main__":
    main()
