"""Who binds: whole proteins, from the effect of each substitution in all conditions."""
