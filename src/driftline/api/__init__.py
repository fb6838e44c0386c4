"""The public functions and result objects: each workflow joined to its report."""
