"""Random points, and runs of them that reach a precision. Nothing here knows of awards."""
