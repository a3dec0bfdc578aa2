"""Prefect, kept apart so that only the commands that run a flow pay for loading it."""
