dark: true
background: "#14171c"
bar: "#222833"
text: "#d7dce4"
muted: "#8791a1"
rule: "#3a4352"
accent: "#79b3f5"
good: "#86cf9b"
warning: "#e8c273"
error: "#f28b8b"
# One colour for each first ancestor, in turn.
lineages: ["#79b3f5", "#f0ad6d", "#6fd0bd", "#c7a2f2", "#ec9bc3", "#bdd274", "#78d0ea", "#d4b79a"]
