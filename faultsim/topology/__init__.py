"""Networks: the type, where they come from, and what can be asked of one in many trials at once."""
