"""Grids of settings, run shard by shard into a folder that can be resumed."""
