# A scripted model: these replies were written beforehand, and no language model gives them.
# It writes one function, with some of three mistakes. The tests are really run, and it mends what they show.
delay: 0.4
tokens_per_second: 40
lists:
  order: [numbers, numbers, sorted(numbers)]
  better_order: [sorted(numbers), sorted(set(numbers))]
  single: ['f"{first}-{last}"', 'str(first) if first == last else f"{first}-{last}"']
rules:
- when: '.*(?P<head>```python\n.*?)runs = \[\[[^\n]*(?P<tail>.*```)\n[^`]*IndexError[^`]*$'
  replies:
  - template: "The list may be empty.\n${head}runs = []${tail}"
- when: '.*(?P<head>```python\n.*?for number in )[^\n]*(?P<tail>:\n        if.*return )[^`]*```\n[^`]*$'
  replies:
  - template: "The order matters.\n${head}${better_order}${tail}\",\".join(${single} for first, last in runs)\n```"
- replies:
  - template: |-
      ```python
      def spans(numbers):
          runs = [[numbers[0], numbers[0]]]
          for number in ${order}:
              if runs and number == runs[-1][1] + 1:
                  runs[-1][1] = number
              else:
                  runs.append([number, number])
          return ",".join(${single} for first, last in runs)
      ```
