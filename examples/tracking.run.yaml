num-particles: 200
