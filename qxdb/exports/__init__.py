"""`qxdb export`: a published version, as a file for those who do not use SQL."""
