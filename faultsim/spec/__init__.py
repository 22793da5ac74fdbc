"""From YAML, one line or a dict to validated points."""
