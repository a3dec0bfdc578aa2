"""What the grants have cost by a day, and what is owed on them."""
