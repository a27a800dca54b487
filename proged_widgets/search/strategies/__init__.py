"""Strategies only propose candidates. Fitting, scoring and the leaderboard are shared."""
