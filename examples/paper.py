"""Draw the six figures of Ostmeyer, Sen and Urbach, arXiv:2411.14981, and print their fits.

    python examples/paper.py [PION] [--output paper-figures] [--quick]

PION is the pion of the R package hadron, as pscor.sample.RData or as a table of 316 rows by 48
times. The paper's nucleon is not available to us, so a mock takes its place.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import xcorr

MOCK = "Mock nucleon with $aE = 0.4$, not the paper's data"
EXACT = {"color": "0.4", "linestyle": "--", "linewidth": 0.8}


def panels(title, columns=2, rows=1, **sharing):
    figure = Figure(figsize=(5.5 * columns, 4 * rows), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, **sharing)


def reported_fit(name, result, start, stop):
    fit = result.spectral.fit_constant(start, stop)
    print(f"{name}, fit from {start} to {stop}: {fit.text.item()}, p = {float(fit.p_value):.3f}")
    return fit


def six_states():
    figure, (left, right) = panels("Six states without noise")
    exact = xcorr.synthetic.six_states()
    ground = exact.exact_energies[0]
    results = {
        "Lanczos": exact.spectral.lanczos(12, filter="none"),
        "PGEVM": exact.spectral.pgevm(12, filter="none", solver="dense"),
    }
    for name, result in results.items():
        points = result.spectral.plot(ax=left, label=name).containers[-1].lines[0]
        style = {"marker": points.get_marker(), "color": points.get_color(), "linestyle": "none"}
        x, miss = points.get_xdata(), result.energy.values - ground
        right.semilogy(x[miss > 0], miss[miss > 0], label=name, **style)
        right.semilogy(x[miss < 0], -miss[miss < 0], fillstyle="none", **style)
    left.axhline(ground, **EXACT)
    left.set_ylim(0.05, 0.16)
    right.set(xlabel="$n$", ylabel="$|aE - 0.06|$ (open symbols: below)")
    right.legend(fontsize="small")
    return figure


def nucleon_variants(nucleon, sizes):
    figure, (left, right) = panels(MOCK)
    results = {name: nucleon.spectral.lanczos(variant=name, **sizes) for name in "abc"}
    for name, result in results.items():
        result.spectral.plot(ax=left, label=f"Lanczos {name}")
    results["a"].spectral.plot(ax=right, label="Lanczos a")
    masses = nucleon.spectral.effective_mass("log", **sizes)
    masses.sel(time=slice(24)).spectral.plot(ax=right, label="log effective mass")
    reported_fit("mock nucleon, effective mass", masses, 10, 18)
    return figure


def nucleon_plateau(nucleon, sizes):
    figure, ax = panels(MOCK, columns=1)
    result = nucleon.spectral.lanczos(variant="b", **sizes)
    fit = result.spectral.fit_constant(6, 16)
    result.spectral.plot(ax=ax, label="Lanczos b", fit=fit)
    ax.set_ylim(float(fit.energy) + np.array([-8, 8]) * float(fit.error))
    return figure


def double_bootstrap(correlator, ax, sizes):
    """Draw both methods with the paper's rule for eigenvalues, and return PGEVM's result."""
    lanczos = correlator.spectral.lanczos(filter="none", **sizes)
    lanczos.spectral.plot(ax=ax, label="Lanczos, double bootstrap")
    pgevm = correlator.spectral.pgevm(filter="none", **sizes)
    pgevm.spectral.plot(ax=ax, label="PGEVM, double bootstrap")
    return pgevm


def nucleon_errors(nucleon, sizes):
    figure, (left, right) = panels(MOCK)
    result = double_bootstrap(nucleon, left, sizes)
    quantiles = nucleon.spectral.pgevm(errors="quantile", pivot="median", filter="none", **sizes)
    quantiles.spectral.plot(ax=left, label="PGEVM, quantiles")
    result.spectral.plot("correlation", ax=right, at=[5, 10, 15, 20])
    reported_fit("mock nucleon, PGEVM", result, 15, 24)
    return figure


def nucleon_shifts(nucleon, sizes):
    """The paper splits at t = 14. The mock has signal well past that, hence the second row."""
    figure, rows = panels(MOCK, rows=2)
    original = nucleon.spectral.lanczos(variant="b", **sizes)
    for (left, right), last_early in zip(rows, (14, 23), strict=True):
        for ax, name, shifted in [
            (left, rf"$t \leq {last_early}$", nucleon.spectral.perturb(stop=last_early)),
            (right, f"$t > {last_early}$", nucleon.spectral.perturb(start=last_early + 1)),
        ]:
            original.spectral.plot(ax=ax, label="Lanczos b")
            result = shifted.spectral.lanczos(variant="b", **sizes)
            result.spectral.plot(ax=ax, label=f"shifted at {name}")
        # Step n reads the times up to 2 n - 1.
        right.axvline((last_early + 1) // 2 + 0.5, **EXACT)
    return figure


def pion_energy(pion, sizes):
    figure, (left, right) = panels("Pion")
    result = double_bootstrap(pion, left, sizes)
    reported_fit("pion, PGEVM", result, 7, 22).spectral.plot(ax=left)
    masses = pion.spectral.symmetrize(fold=True).spectral.effective_mass("cosh", **sizes)
    masses.spectral.plot(ax=left, label="cosh effective mass")
    result.spectral.plot("correlation", ax=right, at=[6, 12, 18])
    return figure


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pion", nargs="?", type=Path, help="the file with hadron's sample pion")
    parser.add_argument("--output", type=Path, default=Path("paper-figures"), help="a folder")
    parser.add_argument("--quick", action="store_true", help="few replicas and coarse pictures")
    args = parser.parse_args(argv)
    try:
        pion = None if args.pion is None else xcorr.read(args.pion, period=48)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    sizes = {"replicas": 100, "subreplicas": 10} if args.quick else {"replicas": 400}
    args.output.mkdir(parents=True, exist_ok=True)

    def save(name, figure):
        path = args.output / f"{name}.png"
        figure.savefig(path, dpi=40 if args.quick else 150)
        print(f"wrote {path}")

    nucleon = xcorr.synthetic.precise_nucleon()
    save("1-six-states", six_states())
    save("2-nucleon-variants", nucleon_variants(nucleon, sizes))
    save("3-nucleon-plateau", nucleon_plateau(nucleon, sizes))
    save("4-nucleon-errors", nucleon_errors(nucleon, sizes))
    save("5-nucleon-shifts", nucleon_shifts(nucleon, sizes))
    if pion is None:
        print("skipped figure 6: give the path of the pion correlator as an argument")
    else:
        save("6-pion", pion_energy(pion, sizes))


if __name__ == "__main__":
    main()
