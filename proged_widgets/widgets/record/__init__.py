"""What a panel leaves in the notebook for readers without a kernel. Read `recorded.py` first."""
