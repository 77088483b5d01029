# A scripted model: these replies were written beforehand for the sample rows, and no language model gives them.
delay: 0.2
tokens_per_second: 80
rules:
- last: (groupby|c - 1).*every input
  replies:
  - probability: 0.85
  - probability: 0.6
- last: every input
  replies:
  - probability: 0.2
  - probability: 0.6
- last: edge case.*Would following
  replies:
  - probability: 0.9
  - probability: 0.75
- last: Would following
  replies:
  - probability: 0.15
  - probability: 0.5
- when: A lift.*edge case.*Now write
  replies:
  - text: |
      ```python
      n, c = map(int, input().split())
      print((n + c - 1) // c)
      ```
    weight: 4
  - text: |
      ```python
      n, c = map(int, input().split())
      print(n // c + 1)
      ```
    weight: 1
- when: A lift.*Now write
  replies:
  - text: |
      ```python
      n, c = map(int, input().split())
      print((n + c - 1) // c)
      ```
    weight: 1
  - text: |
      ```python
      n, c = map(int, input().split())
      print(n // c + 1)
      ```
    weight: 3
- when: streak.*edge case.*Now write
  replies:
  - text: |
      ```python
      from itertools import groupby

      class Solution:
          def longestStreak(self, scores: list[int]) -> int:
              return max(len(list(run)) for _, run in groupby(scores))
      ```
    weight: 4
  - text: |
      ```python
      class Solution:
          def longestStreak(self, scores: list[int]) -> int:
              return max(map(scores.count, scores))
      ```
    weight: 1
- when: streak.*Now write
  replies:
  - text: |
      ```python
      from itertools import groupby

      class Solution:
          def longestStreak(self, scores: list[int]) -> int:
              return max(len(list(run)) for _, run in groupby(scores))
      ```
    weight: 1
  - text: |
      ```python
      class Solution:
          def longestStreak(self, scores: list[int]) -> int:
              return max(map(scores.count, scores))
      ```
    weight: 3
- when: Now write
  replies:
  - This scripted model knows only the sample rows. Give --model.
- replies:
  - text: Go by the definition, and deal with each edge case.
    weight: 2
  - text: Take the most direct way.
    weight: 3
