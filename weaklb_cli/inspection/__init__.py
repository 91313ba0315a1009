"""What a table holds, its risk as it stands, and the options to release it with."""
