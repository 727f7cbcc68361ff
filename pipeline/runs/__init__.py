"""What the commands and tasks do, and the folders that they fill."""
