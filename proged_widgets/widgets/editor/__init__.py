"""GrammarEditor and its parts."""
