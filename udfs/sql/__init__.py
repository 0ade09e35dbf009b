"""What turns a method's declaration into a SQL table function."""
