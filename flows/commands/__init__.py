"""The subcommands, one to a module. Each `command` is a thin call of a public function."""
