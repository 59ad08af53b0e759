"""Tables with one substitution a row: where each lies on its wild type, and its effect."""
