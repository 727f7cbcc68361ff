"""Reading a deck, and rendering it again with our controls."""
