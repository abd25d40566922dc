"""How likely is each atom?"""
