num-particles: 4
model: scripted/own_agent.model.yaml
data:
  secret: 6
