"""The commands, by what they do. `entry.COMMANDS` says which is where."""
