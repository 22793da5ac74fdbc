"""How much of a network is left, and how far apart its terminals then are."""
