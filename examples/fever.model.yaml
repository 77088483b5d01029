# A scripted model: these replies were written beforehand for the sample rows, and no language model gives them.
delay: 0.2
tokens_per_second: 80
rules:
- last: Nothing was found.*settle the claim
  replies:
  - probability: 0.1
- last: Does what was found
  replies:
  - probability: 0.9
  - probability: 0.7
- when: Nothing was found.*Give your verdict
  replies:
  - SUPPORTS
  - NOT ENOUGH INFO
- when: Danube.*Give your verdict
  replies:
  - SUPPORTS
- when: Give your verdict
  replies:
  - text: REFUTES
    weight: 5
  - SUPPORTS
- when: Danube
  replies:
  - tool: search
    text: '{"topic": "Danube"}'
  - tool: search
    text: '{"topic": "facts"}'
- when: Canberra
  replies:
  - tool: search
    text: '{"topic": "Canberra"}'
  - tool: search
    text: '{"topic": "facts"}'
- when: Venus
  replies:
  - tool: search
    text: '{"topic": "Venus"}'
  - tool: search
    text: '{"topic": "facts"}'
- replies:
  - This scripted model knows only the sample rows. Give --model.
