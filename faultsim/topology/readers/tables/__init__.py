"""Tables of unknown dialect: their cells, their headings, and the network that they hold."""
