"""Charts, as shapes and labels that templates/chart.svg draws."""
