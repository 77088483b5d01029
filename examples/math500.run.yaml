data:
  problem: Two fair dice are thrown. What is the probability that the faces add up to 5?
