"""Small parts that every other package builds on: files, values, keys, processes and commands."""
