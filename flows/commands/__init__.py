"""One module a command: flags in, a result shown, an exit status out."""
