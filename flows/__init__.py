"""Prefect flows, schedules, the command line and workspace settings."""
