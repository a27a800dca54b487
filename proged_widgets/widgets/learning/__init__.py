"""Learning a grammar from trees or sentences. Start with panel.py."""
