data:
  claim: The Danube flows into the Black Sea.
