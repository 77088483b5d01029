# Hues from Okabe and Ito's palette, lightened for a dark ground. Good and bad are blue and orange, not green and red.
dark: true
background: "#14171c"
bar: "#222833"
text: "#e2e6ec"
muted: "#939dac"
rule: "#3a4352"
accent: "#dfa3c6"
good: "#56b4e9"
warning: "#f0e442"
error: "#f58a3c"
lineages: ["#56b4e9", "#e69f00", "#2fc79d", "#f0e442", "#dfa3c6", "#f07a30", "#c9ced6"]
