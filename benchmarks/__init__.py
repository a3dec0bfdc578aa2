"""Speed, memory and coverage, as ratios within one run. docs/performance.md gives the method."""
