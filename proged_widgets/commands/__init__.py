"""The command line, a file for each command. `cli.py`, above, chooses among them."""
