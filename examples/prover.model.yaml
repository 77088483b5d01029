# A scripted tactic sampler. No language model is involved, and it knows no theorem's answer.
# It strings stock steps together at random and ends with stock solvers. Rocq decides what holds.
delay: 0.2
tokens_per_second: 150
lists:
  solvers:
  - 'all: first [lia | lra | easy | nia | nra | (field; lra)].'
  # A step that changes nothing fails, so that it does not stay in the script.
  step:
  - 'all: progress (subst; simpl in *).'
  - 'all: split.'
  - 'all: progress intuition subst.'
  - 'all: match goal with n : nat |- _ => induction n; simpl in * end.'
  - 'all: match goal with H : forall _, _ = _ |- _ => rewrite !H in *; clear H end.'
  - 'all: match goal with H : _ = _ |- _ => rewrite H in *; clear H end.'
  - 'all: progress (zify; PreOmega.Z.div_mod_to_equations).'
  - 'all: field_simplify_eq.'
  - 'all: match goal with a : _, b : _ |- _ => pose proof (Rfunctions.pow2_ge_0 (Rdefinitions.Rminus a b)) end.'
rules:
# The last step did not apply: drop it, or try another in its place.
- when: '.*```rocq\n(?P<kept>Require Import Lia[^`]*\n)  all: [^\n]*\n  all: first[^`]*```\nRocq found [^`]*?\nLine \d+: all: (?!first)[^`]*$'
  replies:
  - template: "```rocq\n${kept}  ${solvers}\nQed.\n```"
  - {template: "```rocq\n${kept}  ${step}\n  ${solvers}\nQed.\n```", weight: 2}
# Only the solvers failed: extend the script, or now and then start afresh.
- when: '.*```rocq\n(?P<start>Require Import Lia[^`]*?  intros\.\n)(?P<kept>[^`]*?)  all: first[^`]*```\nRocq found'
  replies:
  - {template: "```rocq\n${start}${kept}  ${step}\n  ${solvers}\nQed.\n```", weight: 3}
  - {template: "```rocq\n${start}  ${step}\n  ${solvers}\nQed.\n```"}
- when: 'Theorem:\n```rocq\n(?P<statement>.*?)\n```'
  replies:
  - {template: "```rocq\nRequire Import Lia Lra Field.\n${statement}\nProof.\n  intros.\n  ${solvers}\nQed.\n```", weight: 3}
  - {template: "```rocq\nRequire Import Lia Lra Field.\n${statement}\nProof.\n  intros.\n  ${step}\n  ${solvers}\nQed.\n```", weight: 7}
