"""Hide jsonschema's optional checker of IRIs from the tests, and from the programs that they start.

It builds dozens of parsers when it is imported, which costs every Jupyter tool two seconds. Nothing
in a notebook is an IRI.
"""

raise ImportError(__doc__)
