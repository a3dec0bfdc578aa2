"""Terms, market inputs, engines and closed forms. No I/O."""
