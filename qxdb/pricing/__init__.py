"""`qxdb value`: each policy's reserve on a published table, with no build."""
