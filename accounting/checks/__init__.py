"""What is wrong with a book, before any market data are fetched."""

from accounting.checks.book import book_problems

__all__ = ["book_problems"]
