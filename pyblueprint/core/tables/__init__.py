"""Effect tables: libraries that give one number for each substitution, and no variants."""
