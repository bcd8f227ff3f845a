"""The scalar kernels' operations, counted as they run, against the peak of one core."""

import collections
import os
import re
import tempfile

import numpy as np
from harness import data_folder, in_new_process, pion, report, timings
from llvmlite import ir

from xcorr.kernels.bootstrap import means
from xcorr.kernels.compilation.decorators import routine
from xcorr.kernels.compilation.lanes import WIDTH, fma, load, store, workspace
from xcorr.kernels.lanczos import tridiagonal
from xcorr.kernels.lanczos.problem import Problem, Rule, States
from xcorr.resampling.blocks import Blocks

REPLICAS, SUBREPLICAS = 16, 200
CHAINS, PASSES = 8, 10**6


def stages(folder):
    samples = pion(folder).values
    blocks = Blocks(samples, [np.arange(len(samples))], 1)

    def resample():
        return blocks.bootstrap(0, np.arange(REPLICAS), SUBREPLICAS).reshape(-1, 48)

    correlators, rule = resample(), Rule.weight_cut(1e-3, 24, 1)._replace(signs=np.ones((24, 1)))
    states = States.allocate(correlators[..., None, None], rule)
    return {
        "resampling": resample,
        "solver": lambda: tridiagonal.solve(correlators, Problem(24), rule, states),
    }


def count_operations(folder):
    """Compile afresh, with a counter beside every vector operation."""
    counter, word = np.zeros(1, np.int64), ir.IntType(64)

    def counted(emit, operations):
        def wrapper(builder, *arguments, **options):
            result = emit(builder, *arguments, **options)
            if isinstance(result.type, ir.VectorType) and (count := operations(arguments[0])):
                count *= result.type.count  # some kernels use wider vectors than others
                address = builder.inttoptr(word(counter.ctypes.data), word.as_pointer())
                builder.store(builder.add(builder.load(address), word(count)), address)
            return result

        return wrapper

    for name in ("fadd", "fsub", "fmul", "fdiv"):
        setattr(ir.IRBuilder, name, counted(getattr(ir.IRBuilder, name), lambda _: 1))
    ir.IRBuilder.call = counted(ir.IRBuilder.call, lambda called: 2 * ("llvm.fma" in called.name))
    totals = {}
    for name, stage in stages(folder).items():
        counter[0] = 0
        stage()
        totals[name] = int(counter[0])
    return totals


def instructions(folder):
    """The floating-point instructions of freshly compiled x86 code, by their register width."""
    stages(folder)["solver"]()
    kernels = {"resampling": means.draw, "solver": tridiagonal._solve}
    pattern = r"v?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)([ps])d\s.*%([xyz]mm)"
    return {
        name: collections.Counter(
            register if kind == "p" else "scalar"
            for kind, register in re.findall(pattern, "".join(kernel.inspect_asm().values()))
        )
        for name, kernel in kernels.items()
    }


def peak():
    import numba

    @routine
    def step(x):
        return fma(x, 0.5, 1.0)

    @numba.njit
    def spin(lanes):
        a, b, c, d = load(lanes, 0), load(lanes, 1), load(lanes, 2), load(lanes, 3)
        e, f, g, h = load(lanes, 4), load(lanes, 5), load(lanes, 6), load(lanes, 7)
        for _ in range(PASSES):
            a, b, c, d = step(a), step(b), step(c), step(d)
            e, f, g, h = step(e), step(f), step(g), step(h)
        store(lanes, 0, a + b + c + d + e + f + g + h)

    return 2 * WIDTH * CHAINS * PASSES / timings(lambda: spin(workspace(CHAINS)), rounds=20)[0]


def uncached(function, folder):
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty
        return in_new_process(function, folder)


def main():
    folder = data_folder(__doc__)
    calls, solved, limit = stages(folder), REPLICAS * SUBREPLICAS, peak()
    times = timings(*calls.values(), rounds=30)
    operations, code = uncached(count_operations, folder), uncached(instructions, folder)
    report("peak of one core, fused multiply-adds", f"{limit / 1e9:.1f} GFlop/s")
    for name, time in zip(calls, times, strict=True):
        rate = operations[name] / time
        report(
            f"{name}: per replica",
            f"{operations[name] / solved:.0f} flop, {time / solved * 1e6:.2f} us",
        )
        report(f"{name}: rate", f"{rate / 1e9:.1f} GFlop/s, {rate / limit:.0%} of the peak")
        report(f"{name}: arithmetic instructions in the code", dict(code[name]))


if __name__ == "__main__":
    main()
