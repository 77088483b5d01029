# A scripted model: these replies were written beforehand, and no language model gives them.
# It may mistype the order's number, and it may refund the bulbs too, which its judge holds against it.
delay: 0.4
tokens_per_second: 30
rules:
- last: '^Does this keep to the rules.*"amount": 135'
  replies: [probability: 0.05]
- last: '^Does this keep to the rules'
  replies: [probability: 0.9]
- last: '^Accepted'
  replies:
  - I am sorry about the lamp. Your refund is on its way.
  - Sorry that it arrived broken. The money will be back with you soon.
- last: '"lamp": 120'
  replies:
  - {tool: refund, text: '{"order": "A-1007", "amount": 120}', weight: 2}
  - {tool: refund, text: '{"order": "A-1007", "amount": 135}'}
- last: 'there is no order'
  replies:
  - {tool: find_order, text: '{"order": "A-1007"}'}
- replies:
  - {tool: find_order, text: '{"order": "A-1007"}', weight: 4}
  - {tool: find_order, text: '{"order": "1007"}'}
