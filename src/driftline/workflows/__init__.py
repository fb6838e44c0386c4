"""Job in, result out."""
