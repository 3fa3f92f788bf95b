"""How compile time grows with the source."""
