# With one draw at the start, a resampling could only lose some of the draws.
algo: is
num-particles: 200
