"""A study and its deck, checked against each other and made ready to simulate."""
