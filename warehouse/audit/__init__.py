"""Whether what is stored is still what was sealed, and how it is shown without names."""
