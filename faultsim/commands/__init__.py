"""What each command does. A command returns its exit status."""
