"""Self-contained pages for runs, recalibrations and design comparisons."""
