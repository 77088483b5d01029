algo: maj
merge: text
merge-calls: true
