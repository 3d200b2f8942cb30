"""The functions that `wissel` exports, and the parts of them that the command line shares."""
