"""What the commands store and return, as typed models."""
