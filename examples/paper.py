"""Draw the six figures of Ostmeyer, Sen and Urbach, arXiv:2411.14981, and print their numbers.

    python examples/paper.py [PION] [--data FOLDER] [--output paper-figures] [--quick]

FOLDER, by default $XCORR_DATA, has hadron's sample pion as pion.txt and CalLat's nucleon as
real/nucleon.nc. PION names another file for the pion, such as pscor.sample.RData. Without a
nucleon a mock takes its place, and without a pion its figure is skipped.
"""

import argparse
import os
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import xcorr

MOCK = "Mock nucleon with $aE = 0.4$, not the paper's data"
REAL = "CalLat's nucleon, not the paper's data"
EXACT = {"color": "0.4", "linestyle": "--", "linewidth": 0.8}
RULES = {"the paper's rule": "none", "xcorr's filter": "auto"}
LAST_EARLY = 14  # the paper's split between early and late times
STEPS = [5, 10, 15, 20]


def panels(title, columns=2, rows=1, **sharing):
    figure = Figure(figsize=(5.5 * columns, 4.3 * rows), layout="constrained")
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
    figure, (left, right) = panels(nucleon.title)
    results = {name: nucleon.spectral.lanczos(variant=name, **sizes) for name in "abc"}
    for name, result in results.items():
        result.spectral.plot(ax=left, label=f"Lanczos {name}")
    results["a"].spectral.plot(ax=right, label="Lanczos a")
    masses = nucleon.spectral.effective_mass("log", **sizes)
    masses.sel(time=slice(24)).spectral.plot(ax=right, label="log effective mass")
    reported_fit("nucleon, effective mass", masses, 10, 18)
    return figure


def nucleon_plateau(nucleon, sizes):
    figure, ax = panels(nucleon.title, columns=1)
    result = nucleon.spectral.lanczos(variant="b", **sizes)
    fit = result.spectral.fit_constant(5, 9)
    result.spectral.plot(ax=ax, label="Lanczos b", fit=fit)
    ax.set_ylim(float(fit.energy) + np.array([-8, 8]) * float(fit.error))
    return figure


def double_bootstrap(correlator, ax, sizes, rule="none"):
    """Draw both methods, and return PGEVM's result."""
    lanczos = correlator.spectral.lanczos(filter=rule, **sizes)
    lanczos.spectral.plot(ax=ax, label="Lanczos, double bootstrap")
    pgevm = correlator.spectral.pgevm(filter=rule, **sizes)
    pgevm.spectral.plot(ax=ax, label="PGEVM, double bootstrap")
    return pgevm


def nucleon_errors(nucleon, sizes):
    figure, rows = panels(nucleon.title, rows=2)
    for (left, right), (name, rule) in zip(rows, RULES.items(), strict=True):
        result = double_bootstrap(nucleon, left, sizes, rule)
        quantiles = nucleon.spectral.pgevm(errors="quantile", pivot="median", filter=rule, **sizes)
        quantiles.spectral.plot(ax=left, label="PGEVM, quantiles").set_title(f"With {name}")
        result.spectral.plot("correlation", ax=right, at=STEPS)
        last = int(result.n[-1])
        reported_fit(f"nucleon with {name}, PGEVM", result, 15, min(29, last))
        errors = ", ".join(f"{error:.4f}" for error in result.error.sel(n=STEPS).values)
        print(f"  errors at n = {STEPS}: {errors}")
        for first in (last - 7, last - 3):
            curves = result.spectral.correlation().sel(n=STEPS, n_prime=slice(first, first + 3))
            heights = ", ".join(f"{height:.2f}" for height in curves.mean("n_prime").values)
            print(f"  their correlation with n' = {first} to {first + 3}: {heights}")
    return figure


def perturbed(nucleon, seed=0):
    return {
        f"t <= {LAST_EARLY}": nucleon.spectral.perturb(stop=LAST_EARLY, seed=seed),
        f"t > {LAST_EARLY}": nucleon.spectral.perturb(start=LAST_EARLY + 1, seed=seed),
    }


def nucleon_shifts(nucleon, sizes):
    figure, rows = panels(nucleon.title, rows=2, sharey=True)
    methods = {"Lanczos b": {"variant": "b"}, "Lanczos with xcorr's filter": {}}
    for row, (method, options) in zip(rows, methods.items(), strict=True):
        original = nucleon.spectral.lanczos(**options, **sizes)
        for ax, (name, shifted) in zip(row, perturbed(nucleon).items(), strict=True):
            original.spectral.plot(ax=ax, label=method)
            result = shifted.spectral.lanczos(**options, **sizes)
            result.spectral.plot(ax=ax, label=f"shifted at {name}")
        # Step n reads the times up to 2 n - 1.
        row[1].axvline((LAST_EARLY + 1) // 2 + 0.5, **EXACT)
    return figure


def print_shifts(nucleon, draws):
    """How far perturbations move the energy: medians over their draws, and over n >= 8."""
    few = {"replicas": 100, "subreplicas": 10}
    for method, options in {"Lanczos b": {"variant": "b"}, "xcorr's filter": {}}.items():
        original = nucleon.spectral.lanczos(**options, **few)
        # Where the paper's rule takes a spurious eigenvalue, a shift says nothing of the state.
        plateau = original.energy.sel(n=slice(5, 9)).mean()
        identified = abs(original.energy / plateau - 1) < 0.05
        late = identified.sel(n=slice(8, None))
        print(f"nucleon, {method}: {int(late.sum())} of {late.size} steps are on the plateau")
        shifted = [perturbed(nucleon, seed) for seed in range(draws)]
        for name in shifted[0]:
            data = xr.concat([own[name] for own in shifted], "perturbation")
            result = data.spectral.lanczos(**options, **few)
            both = late & (abs(result.energy / plateau - 1) < 0.05)
            steps = abs(result.energy - original.energy).where(both).median()
            line = f"  shifted at {name}: they move by {float(steps):.4f}"
            if not options:
                final = original.spectral.estimate()
                moved = abs(result.spectral.estimate().energy - final.energy).median()
                line += f", and the estimate {final.text.item()} by {float(moved):.4f}"
            print(line)


def pion_energy(pion, sizes):
    figure, (left, right) = panels("Pion")
    result = double_bootstrap(pion, left, sizes)
    reported_fit("pion, PGEVM", result, 7, 22).spectral.plot(ax=left)
    masses = pion.spectral.symmetrize(fold=True).spectral.effective_mass("cosh", **sizes)
    masses.spectral.plot(ax=left, label="cosh effective mass")
    result.spectral.plot("correlation", ax=right, at=[6, 12, 18])
    heights = result.spectral.correlation().sel(n=[12, 18], n_prime=slice(19, 24)).mean("n_prime")
    print(f"  correlation of n = 12 and 18 with n' = 19 to 24: {heights.values.round(2)}")
    return figure


def read_data(pion, folder):
    """The pion or None, and the smeared nucleon or a mock."""
    if folder is not None and not folder.is_dir():
        raise ValueError(f"{folder} is not a folder")
    if pion is None and folder is not None and (folder / "pion.txt").exists():
        pion = folder / "pion.txt"
    nucleon = xcorr.synthetic.precise_nucleon().assign_attrs(title=MOCK)
    if folder is not None and (path := folder / "real" / "nucleon.nc").exists():
        nucleon = xcorr.read(path).sel(smearing="SS", drop=True).assign_attrs(title=REAL)
    return None if pion is None else xcorr.read(pion, period=48), nucleon


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pion", nargs="?", type=Path, help="the file with hadron's sample pion")
    data = os.environ.get("XCORR_DATA") or None
    parser.add_argument("--data", type=Path, default=data, help="the folder of real correlators")
    parser.add_argument("--output", type=Path, default=Path("paper-figures"), help="a folder")
    parser.add_argument("--quick", action="store_true", help="few replicas and coarse pictures")
    args = parser.parse_args(argv)
    try:
        pion, nucleon = read_data(args.pion, args.data)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    sizes = {"replicas": 100, "subreplicas": 10} if args.quick else {"replicas": 400}
    args.output.mkdir(parents=True, exist_ok=True)

    def save(name, figure):
        path = args.output / f"{name}.png"
        figure.savefig(path, dpi=40 if args.quick else 150)
        print(f"wrote {path}")

    print(nucleon.title.replace("$", ""))
    save("1-six-states", six_states())
    save("2-nucleon-variants", nucleon_variants(nucleon, sizes))
    save("3-nucleon-plateau", nucleon_plateau(nucleon, sizes))
    save("4-nucleon-errors", nucleon_errors(nucleon, sizes))
    save("5-nucleon-shifts", nucleon_shifts(nucleon, sizes))
    print_shifts(nucleon, 2 if args.quick else 20)
    if pion is None:
        print("skipped figure 6: give --data, or the path of the pion correlator")
    else:
        save("6-pion", pion_energy(pion, sizes))


if __name__ == "__main__":
    main()
