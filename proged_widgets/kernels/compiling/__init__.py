"""How kernels get compiled, and what runs until they are. Read `jit.py` first."""
