algo: is
particles: 10
merge-by: tried.rows
data:
  question: Which customer has spent the most?
