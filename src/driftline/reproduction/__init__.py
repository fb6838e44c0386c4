"""The examples of the five papers, one module or package for each."""
