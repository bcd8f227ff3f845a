"""How numba compiles and caches the kernels, and the SIMD type that they compute with."""
