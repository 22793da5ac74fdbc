"""What it means for a network to work. Each criterion offers the shortcuts that are valid for it."""
