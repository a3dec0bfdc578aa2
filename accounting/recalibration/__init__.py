"""What today's values mean in money, and how much of a move would reach the accounts. Nothing is booked."""
