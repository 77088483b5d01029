num-particles: 6
merge: actions
data:
  request: The lamp in my order A-1007 arrived broken. The bulbs are fine.
