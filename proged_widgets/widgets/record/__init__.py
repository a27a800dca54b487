"""What a panel leaves in the notebook for readers without a kernel. Read `keeper.py` first."""
