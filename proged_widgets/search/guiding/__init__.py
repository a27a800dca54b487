"""What steers the guided strategy: its chains, their plans, and what they learn from drafts."""
