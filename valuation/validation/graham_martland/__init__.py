"""Graham and Martland's (2006) Tables 7 to 13, each written as a term sheet and valued by the engine."""
