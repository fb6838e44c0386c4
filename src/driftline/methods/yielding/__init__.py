"""Motion that no linear model holds: slow and permanent drift, yielding storeys and isolators."""
