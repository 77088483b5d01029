# A scripted model: these replies were written beforehand for the sample rows, and no language model gives them.
delay: 0.2
tokens_per_second: 80
rules:
- last: edge case.*Would following
  replies:
  - probability: 0.9
  - probability: 0.75
- last: Would following
  replies:
  - probability: 0.15
  - probability: 0.5
- when: second largest.*edge case.*Now write
  replies:
  - text: |
      ```python
      def runner_up(numbers):
          return sorted(set(numbers))[-2]
      ```
    weight: 4
  - text: |
      ```python
      def runner_up(numbers):
          return sorted(numbers)[-2]
      ```
    weight: 1
- when: second largest.*Now write
  replies:
  - text: |
      ```python
      def runner_up(numbers):
          return sorted(set(numbers))[-2]
      ```
    weight: 1
  - text: |
      ```python
      def runner_up(numbers):
          return sorted(numbers)[-2]
      ```
    weight: 3
- when: vowels.*edge case.*Now write
  replies:
  - text: |
      ```python
      def count_vowels(text):
          return sum(letter in "aeiou" for letter in text.lower())
      ```
    weight: 4
  - text: |
      ```python
      import re

      def count_vowels(text):
          return sum(letter in "aeiou" for letter in text)
      ```
    weight: 1
- when: vowels.*Now write
  replies:
  - text: |
      ```python
      def count_vowels(text):
          return sum(letter in "aeiou" for letter in text.lower())
      ```
    weight: 1
  - text: |
      ```python
      import re

      def count_vowels(text):
          return sum(letter in "aeiou" for letter in text)
      ```
    weight: 3
- when: rotate.*edge case.*Now write
  replies:
  - text: |
      ```python
      def rotate_left(items, k):
          k %= len(items)
          return items[k:] + items[:k]
      ```
    weight: 4
  - text: |
      ```python
      def rotate_left(items, k):
          return items[k:] + items[:k]
      ```
    weight: 1
- when: rotate.*Now write
  replies:
  - text: |
      ```python
      def rotate_left(items, k):
          k %= len(items)
          return items[k:] + items[:k]
      ```
    weight: 1
  - text: |
      ```python
      def rotate_left(items, k):
          return items[k:] + items[:k]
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
