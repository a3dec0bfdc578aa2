"""Paxson's (2006) figures as he printed them. They are not market values, and no run may import them."""
