algo: is
num-particles: 4
workspace: mend_repo
merge: diff
