"""`export`: a result as the input of another program."""
