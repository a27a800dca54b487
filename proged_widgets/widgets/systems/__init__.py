"""What the discovery panel adds for differential equations. Read `views.py` first."""
