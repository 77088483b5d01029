dark: false
background: "#fbfaf7"
bar: "#e9e7e0"
text: "#252a31"
muted: "#636b77"
rule: "#c3c5c8"
accent: "#1d62b8"
good: "#20753c"
warning: "#8c6100"
error: "#bb2f2f"
# One colour for each first ancestor, in turn.
lineages: ["#1d62b8", "#ad5406", "#087767", "#7643bd", "#b03075", "#5c7108", "#0b6f8f", "#7d5a38"]
