"""Job in, recovered load out."""
