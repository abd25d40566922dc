"""The main job, its KBs and its stored results."""
