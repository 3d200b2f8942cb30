"""The `wissel` command, a module for each subcommand."""
