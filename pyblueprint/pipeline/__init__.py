"""A fit from start to end: read, fit each promoter through every stage, join and save."""
