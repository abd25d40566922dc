"""`jaxsat bench`: the kernels' throughput on this machine, and saved results side by side."""
