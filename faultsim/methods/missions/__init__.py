"""Methods for a mission: the criterion must hold at every instant."""
