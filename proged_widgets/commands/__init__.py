"""The commands of the command line. Read `cli.py`, in the folder above, first: it lists them."""
