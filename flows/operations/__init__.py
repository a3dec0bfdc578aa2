"""What the commands do, as functions that return values. The `peervest` package exports them."""
