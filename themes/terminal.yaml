# The terminal's own colours, on its own background.
dark: true
background: ansi_default
bar: ansi_default
text: ansi_default
muted: ansi_bright_black
rule: ansi_bright_black
accent: ansi_blue
good: ansi_green
warning: ansi_yellow
error: ansi_red
lineages: [ansi_blue, ansi_yellow, ansi_cyan, ansi_magenta, ansi_green, ansi_red]
