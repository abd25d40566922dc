"""The engine that runs kernels over a batch: buckets, chunks, devices and back ends."""
