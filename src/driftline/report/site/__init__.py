"""What the pages of an analysis and of a batch add for a site."""
