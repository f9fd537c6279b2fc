"""Fast, slightly approximate mean power, which guides a search and is never reported.

Every source is taken to stand in the free wind, so a pair's deficit depends on its offset alone and can be
tabulated for any wake model, and the sum over speeds folds into a curve. A turbine's deficit sum is the sum
of the deficits that reach it, each raised to the model's exponent. Loads and powers are summed as integers:
taking a turbine away restores the sums exactly, so a layout's score does not depend on how the search got
there.
"""
