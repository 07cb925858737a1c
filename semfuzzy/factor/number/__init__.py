"""How many factors there are: parallel analysis and the other criteria."""
