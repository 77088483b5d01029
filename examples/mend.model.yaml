# A scripted model: these replies were written beforehand, and no language model gives them.
# The edits and the tests are real. It may mend only one of the two mistakes, and may then give up.
delay: 0.3
tokens_per_second: 30
rules:
- last: '^The tests in'
  replies:
  - {tool: run_tests, text: '{}'}
- last: '2 failed'
  replies:
  - {tool: read_file, text: '{"path": "/pdl_folder/middle.py"}'}
- last: '^def median'
  replies:
  - tool: replace
    text: '{"path": "middle.py", "old": "    return numbers[middle]", "new": "    numbers = sorted(numbers)\n    return numbers[middle]"}'
  - tool: replace
    text: '{"path": "middle.py", "old": "    return numbers[middle]", "new": "    numbers = sorted(numbers)\n    return (numbers[middle] + numbers[~middle]) / 2"}'
- last: '^Replaced'
  replies:
  - {tool: run_tests, text: '{}'}
- last: '1 failed'
  replies:
  - tool: replace
    text: '{"path": "middle.py", "old": "numbers[middle]", "new": "(numbers[middle] + numbers[~middle]) / 2"}'
  - I sorted the numbers. The other test looks wrong to me.
- replies:
  - The median now sorts its numbers, and takes the mean of the middle two.
  - Both tests pass. It neither sorted nor handled an even count.
