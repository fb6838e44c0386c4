"""What the Atwood, Concha and PKF methods share: their chain, their records, and the review of a fit."""
