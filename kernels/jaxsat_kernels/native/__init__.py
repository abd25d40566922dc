"""The binding to the C++ kernels of kernels/native. Only `traced` imports JAX."""
