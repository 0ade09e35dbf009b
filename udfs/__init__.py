"""The methods, a folder per stage, and the mechanism that makes each a SQL table function."""
