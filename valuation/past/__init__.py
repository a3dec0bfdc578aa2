"""Reading history under the terms of an award."""
