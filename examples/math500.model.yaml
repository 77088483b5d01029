# A scripted model: these replies were written beforehand for the sample rows, and no language model gives them.
delay: 0.2
tokens_per_second: 80
rules:
- last: (Four of|This is \$5|x - 3).*free of flaws
  replies:
  - probability: 0.9
  - probability: 0.7
- last: free of flaws
  replies:
  - probability: 0.1
  - probability: 0.4
  - probability: 0.7
- when: Two fair dice
  replies:
  - text: Four of the 36 pairs add up to 5, so $\boxed{\frac{1}{9}}$.
    weight: 2
  - text: 'Four of the 36 pairs add up to 5: $\boxed{\frac{4}{36}}$.'
    weight: 1
  - text: The sum is one of eleven values, so $\boxed{\frac{1}{11}}$.
    weight: 2
- when: Simplify
  replies:
  - text: This is $5\sqrt{3} - 2\sqrt{3} = \boxed{3\sqrt{3}}$.
    weight: 3
  - text: Subtracting under the root gives $\boxed{\sqrt{63}}$.
    weight: 2
- when: vertex
  replies:
  - text: Since $y = (x - 3)^2 - 4$, it is at $\boxed{(3,-4)}$.
    weight: 2
  - text: Since $y = (x + 3)^2 - 4$, it is at $\boxed{(-3,-4)}$.
    weight: 2
- replies:
  - This scripted model knows only the sample rows. Give --model.
