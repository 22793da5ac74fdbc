"""What may be down and how likely, at one moment or over a mission, and drawing from that."""
