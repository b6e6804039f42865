"""The sets of quantifications that each level allows, and projections onto them.

``base``         what every cone offers
``categorical``  nominal and ordinal observations; ``isotonic`` does their regression
``numerical``    polynomials and splines; ``families`` holds and fits the functions
``restricted``   partial orders and bounds; ``quadratic`` solves their programmes
"""
