"""Draw the manual's pictures from synthetic data.

python examples/figures.py [--output docs/images]
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

from xcorr import synthetic
from xcorr.cli import demo
from xcorr.plot.demo import plot_demo


def correlator(ax):
    synthetic.pion().spectral.plot(ax=ax, label="mock pion")
    synthetic.noisy_nucleon(seed=1).spectral.plot(ax=ax, label="mock nucleon")


def energy(ax):
    pion = synthetic.pion()
    result = pion.spectral.lanczos()
    result.spectral.plot(ax=ax, label="Lanczos", fit=result.spectral.estimate())
    masses = pion.spectral.symmetrize(fold=True).spectral.effective_mass()
    masses.spectral.plot(ax=ax, label="effective mass")


def ritz(ax):
    synthetic.noisy_nucleon().spectral.ritz().spectral.plot(ax=ax, label="mock nucleon")


def correlation(ax):
    synthetic.precise_nucleon().spectral.lanczos().spectral.plot("correlation", ax=ax)


def matrix(ax):
    overlaps = [[1.0, 0.6, 0.4, 0.5, 0.3], [0.5, -0.9, 0.5, 0.3, 0.6], [0.3, 0.4, -1.0, 0.6, -0.5]]
    mean = synthetic.exact([0.3, 0.55, 0.8, 1.3, 1.9], overlaps=overlaps, times=20)
    samples = synthetic.ensemble(mean, 0.15, growth=0.1)
    result = samples.spectral.lanczos(8, state=[0, 1, 2], replicas=100, subreplicas=20)
    result.spectral.plot(ax=ax, fit=result.spectral.estimate())


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    default = Path(__file__).resolve().parents[1] / "docs" / "images"
    parser.add_argument("--output", type=Path, default=default, help="a folder")
    folder = parser.parse_args(argv).output
    folder.mkdir(parents=True, exist_ok=True)

    def save(name, figure):
        path = folder / f"{name}.png"
        figure.savefig(path, dpi=100, metadata={"Software": None})
        print(f"wrote {path}")

    for draw in (correlator, energy, ritz, correlation, matrix):
        figure = Figure(figsize=(7, 4.1), layout="constrained")
        draw(figure.subplots())
        save(draw.__name__, figure)
    baryon, figure = demo.baryon(), Figure()
    plot_demo(baryon.spectral.spectrum(), baryon.exact_energies[0], figure)
    save("demo", figure)
    answer = synthetic.baryon().spectral.spectrum()
    save("report", answer.spectral.plot("report", ax=Figure(), label="mock baryon"))
    mock = synthetic.transition()
    charge = mock.three_point.spectral.matrix_element(mock.initial)
    save("three-point", charge.spectral.plot("report", ax=Figure(), label="mock axial charge"))


if __name__ == "__main__":
    main()
