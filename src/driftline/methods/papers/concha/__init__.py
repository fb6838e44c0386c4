"""The integral filters and the observer of Concha and Alvarez-Icaza (2018)."""
