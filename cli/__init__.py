"""The command line: a module a command.

Read `main` first: it lists the commands and turns errors into exit codes. `run` is a typical command, and `options` has
the flags that several share. A command only parses and prints; its work is a method of `Workspace`.
"""
