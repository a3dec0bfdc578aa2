"""Plan designs side by side, for a plan's designer. Nothing here is booked."""
