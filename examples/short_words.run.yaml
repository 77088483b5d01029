particles: 8
merge: text
