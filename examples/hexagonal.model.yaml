# A scripted model: these replies were written beforehand, and no language model gives them.
# Its favourite plan is off by one ring, which the judge notices and a vote does not.
delay: 0.5
tokens_per_second: 14
rules:
- when: 'Plan: .*(n - 1 rings|Six triangles).*Would this plan'
  replies:
  - {probability: 0.97, delay: 1.0}
- when: 'Plan: .*Square.*Would this plan'
  replies:
  - {probability: 0.00001, delay: 1.2}
- when: Would this plan
  replies:
  - {probability: 0.0004, delay: 1.4}

- when: '(n - 1 rings|Six triangles).*Now write the function'
  replies:
  - weight: 3
    delay: 1.5
    text: |
      ```python
      def hexagonal(n):
          return 1 + 3 * n * (n - 1)
      ```
  - delay: 1.8
    text: |
      ```python
      import math

      def hexagonal(n):
          rings = n - 1
          return 1 + 3 * n * (n - 1)
      ```
- when: 'Square.*Now write the function'
  replies:
  - |
    ```python
    def hexagonal(n):
        return 2 * n * n - n
    ```
- when: Now write the function
  replies:
  - delay: 1.5
    text: |
      ```python
      def hexagonal(n):
          return 1 + 3 * n * (n + 1)
      ```

- replies:
  - weight: 3
    text: Start with one dot and add n rings. Ring k has 6k dots, so the total is 1 + 3n(n + 1).
  - weight: 2
    delay: 0.8
    text: Sum the first n multiples of six, then add the dot in the centre. That gives 1 + 3n(n + 1).
  - weight: 2
    delay: 0.7
    text: The centre is the first layer, so n - 1 rings surround it. They hold 3n(n - 1) dots; add one.
  - weight: 1
    delay: 0.9
    text: Six triangles of side n - 1 meet at the centre dot, and each has n(n - 1)/2 dots.
  - weight: 1
    text: Square n, double it and take n away, as for any hexagonal number.
