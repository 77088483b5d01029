# Stands in for Wikipedia when the scripted model runs. These sentences are ours.
Danube: The Danube rises in Germany and ends in the Black Sea.
Canberra: Canberra is the capital of Australia. Sydney is its largest city.
Venus: Venus, the second planet from the Sun, has no moons.
