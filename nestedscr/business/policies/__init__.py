"""Books of policies, with their mortality and their lapses."""
