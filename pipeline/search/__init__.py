"""Ask/tell methods and the multiscale ladder. Nothing here reads or writes a file."""
