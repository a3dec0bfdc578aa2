"""Revaluing outstanding awards between runs. It shares the pipeline of a run, and books nothing."""
