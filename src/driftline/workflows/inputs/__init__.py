"""From the files that a job names to checked records on one time base."""
