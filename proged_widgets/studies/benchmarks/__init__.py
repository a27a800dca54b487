"""What `proged-widgets benchmark` measures. Read `suites.py` first."""
