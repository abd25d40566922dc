"""The batch of KBs, its store, simplification and evidence."""
