"""Shape buckets, chunks and devices: the one place that runs kernels over a batch."""
