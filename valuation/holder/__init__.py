"""What an award is worth to its holder. None of it is part of a fair value under IFRS 2 or ASC 718."""
