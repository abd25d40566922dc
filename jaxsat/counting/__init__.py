"""Truth tables and counts of models over a batch."""
