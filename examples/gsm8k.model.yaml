# A scripted model: these replies were written beforehand for the sample rows, and no language model gives them.
delay: 0.2
tokens_per_second: 80
rules:
- last: '#### (149|10|1800|96)\s+Is every step'
  replies:
  - probability: 0.95
  - probability: 0.8
  - probability: 0.45
- last: Is every step
  replies:
  - probability: 0.05
  - probability: 0.3
  - probability: 0.6
- when: 14 trays
  replies:
  - text: |-
      14 * 12 = 168 rolls, and 168 - 19 = 149.
      #### 149
    weight: 3
  - text: |-
      14 * 12 = 158 rolls, and 158 - 19 = 139.
      #### 139
    weight: 2
  - text: |-
      14 * 12 = 168 rolls, and 168 + 19 = 187.
      #### 187
    weight: 1
- when: 36 metres
  replies:
  - text: |-
      There are 36 / 4 = 9 gaps, so 10 posts.
      #### 10
    weight: 2
  - text: |-
      36 / 4 = 9 posts.
      #### 9
    weight: 3
- when: bus pass
  replies:
  - text: |-
      45 * 8 = 360 a month, and 360 * 5 = 1,800.
      #### 1800
    weight: 4
  - text: |-
      45 * 8 = 360.
      #### 360
    weight: 1
- when: marked down
  replies:
  - text: |-
      72 is three quarters of it, so it cost 72 / 3 * 4 = 96.
      #### 96
    weight: 2
  - text: |-
      A quarter of 72 is 18, so it cost 90.
      #### 90
    weight: 3
  - text: |-
      72 - 18 = 54.
      #### 54
    weight: 1
- replies:
  - This scripted model knows only the sample rows. Give --model.
