"""Error rates too low to count, by subset simulation on the random draws of single frames."""
