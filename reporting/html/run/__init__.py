"""What a run's report shows, chosen from what the run stored."""
