"""From a sentence to its trees and their probability. Read `sentences.py` first."""
