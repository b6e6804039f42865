"""A table as the solvers see it.

``sample``     the rows' weights
``variable``   one column, with the quantifications that its level allows
``columns``    from a table and its settings to such variables
``rescaling``  the optimal scaling step
``variables``  all columns together, and their cross table
``moments``    the covariances and category means that the solvers ask for
"""
