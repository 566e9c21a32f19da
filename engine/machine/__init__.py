"""What the engine needs of the computer: compiled kernels, BLAS threads, cores and memory."""
