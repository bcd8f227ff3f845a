"""Two vectors of lanes side by side, which share the cost of short loops and hide latency.

That takes the 32 registers of AVX-512. With AVX2 it is a third slower, so there they stay narrow.
"""

import numba
from llvmlite import binding

from xcorr.kernels.compilation import lanes


def _compiles_for_avx512() -> bool:
    try:
        return not numba.config.CPU_NAME and bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot tell
        return False


WIDTH = lanes.WIDTH * (2 if _compiles_for_avx512() else 1)

workspace, splat, like, load, store = lanes.of_width(WIDTH)
