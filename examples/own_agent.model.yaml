# A scripted model: these replies were written beforehand, and no language model gives them.
# It mostly halves the range, and now and then forgets what it was told.
delay: 0.4
rules:
- last: 'from 1 to 7'
  replies: ['4', '3', '5']
- last: 'from 5 to 7'
  replies: [{text: '6', weight: 2}, '5', '2']
- last: 'from (?P<low>\d) to (?P<high>\d)'
  replies: [{template: '${low}', weight: 2}, template: '${high}', '2']
