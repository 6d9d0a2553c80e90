"""The paper's instances and printed values, and the experiments that put its statements to the test.

Only the notebooks, the coursework and the tests import this package. No solver reads a printed value.
"""
