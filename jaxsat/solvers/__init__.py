"""Is there a model?"""
