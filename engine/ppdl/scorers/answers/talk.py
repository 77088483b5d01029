"""The English in which replies assert, reject and correct their answers."""

import re


def _pattern(*alternatives: str) -> re.Pattern[str]:
    return re.compile("|".join(alternatives), re.IGNORECASE)


_WRONG = r"(?:wrong|incorrect|mistaken|erroneous|invalid|a (?:mistake|distractor|trap|typo)|an error)"
_NOT_RIGHT = (
    r"(?:\s+not|n['’]t)\s+(?:quite\s+|be\s+)?(?:the\s+)?(?:correct|right|true|answer|it|valid|best|work|hold)\b"
)
_AN_ANSWER = r"(?:answer|option|choice|guess|result|value|pick|response|approach|reading|attempt|solution|thought)\b"

SENTENCE_END = re.compile(
    r"\n|(?<!\be\.g)(?<!\bi\.e)(?<!\bvs)(?<!\bapprox)(?:[.?]|(?<![\d)])!)[*_\"”]*(?=\s|$)|[。？！]"
)
SURE_SENTENCE_END = re.compile(r"\n|(?<!\b[A-Z])(?<!\b[A-Z][a-z])(?<!\b(?:Mrs|Inc|Gen|e\.g))[.?][*_\"”]*\s+(?![a-z])")
"""For free text, where a full stop may belong to a name such as St. Louis."""
NEW_QUESTION = re.compile(r"^[*#\s]*(?:Q|Question|Problem|User|Human)(?: \d+)?[*]*:", re.MULTILINE)

CLAUSE_BREAK = _pattern(
    r";(?<!\\;)|(?<!thing )(?<!all )\bbut\b|\bhowever\b|\s[-–—]\s+(?=[^\W\d]{2})|—",
    r",\s+(?=(?!or\b|and\b|[b-z]\b)[^\W\d_]+\s)|,\s+and\s+(?=\S+\s+\S+\s+\S)",
)
TURN = _pattern(r";|\b(?:but|so|therefore|thus|hence|however|actually|instead|now)\b")
"""What was said before it in a sentence does not colour what follows."""
REASON = _pattern(
    r"(?:\b(?:since|because|although|though|whereas|while|given|assuming|unlike|rather than|instead of|which|where|if"
    r"|unless|compared (?:to|with))\b|,\s+as\b|\bas\s+(?=[^,]*=))(?:[^,;]|,(?=\d))*",
    r"(?<=[\w%*$])\s\((?!or\b|option\b|choice\b)(?=[^()\\]*(?:[a-z]{2}|=|\d\s*[+×*/-]\s*\d))[^()\\]*\)",
)
REASON_AFTER_TEXT = _pattern(r"(?:,\s*|\s+[-–—(]\s*)(?:since|because|as|which|given|not)\b.*", r"\s+because\b.*")

NEGATION_BEFORE = _pattern(
    r"(?:\bnot|n['’]t|\bnever|\bneither|\bnor|\bcannot|\brul(?:e[sd]?|ing) out|\beliminat\w+|\breject\w*|\bexclud\w+"
    r"|\bexcept|\b(?:other|more|less|fewer|greater) than|(?:thing|\ball) but)\b"
    r"\W*(?:(?!(?:is|are|was|equals)\b)[^\W\d]+[^\w:=]+){0,3}$",
    r"(?:≠|\\neq?|!=|\bnon-)\W*$",
)
REJECTION_AFTER = _pattern(
    rf"\W*(?:\w+\W+){{0,3}}?(?:is|are|was|were|be|seems|looks)\s+(?:also\s+|\w+ly\s+)?(?:{_WRONG}|false|tempting"
    r"|out\b(?! of)|ruled out|eliminated|excluded|rejected|impossible|unlikely|too \w+)",
    rf"\W*(?:\w+\W+){{0,3}}?(?:is|are|was|does|do|can|ca|could|would){_NOT_RIGHT}",
    rf"\W*(?:cannot be|fails\b|{_WRONG}\W*$|[✗✘❌])",
)
DISTRACTOR = _pattern(
    rf"\b(?:{_WRONG}|tempting|naive|common|popular|obvious|intuitive|initial|previous|earlier|original|first|old|other"
    rf"|another|their|his|her|your|student['’]s|example|sample)\s+(?:\w+\s+)?{_AN_ANSWER}",
    r"\b(?:mistake|error|trap|misconception|distractor)\s+(?:is|would|was|here)\b|\btempt(?:ing|ed) to\b",
    r"\b(?:might|may|could|would|often|some|many|people|students)\s+(?:\w+\s+)?"
    r"(?:think|say|guess|pick|choose|expect|believe|assume|claim|argue)\b",
    r"\b(?:first|initially|originally),?\s+(?:I|we|it|glance|sight)\b.*\b(?:thought|said|got|seem\w*|look\w*)\b",
    r"\bI (?:thought|said|had|wrote)\b|(?:\bnot|n['’]t) (?:think|believe|sure|true|mean|say)\b|\bdoubt\b|\bwhether\b",
    r"\b(?:for (?:example|instance)|e\.g\.|such as|in the form|format\w*|mistakenly|wrongly|incorrectly gets?)\b",
)
"""In a sentence before a value: that is somebody else's answer, an earlier one, or an example."""
SUPPOSING = _pattern(r"\b(?:if|suppose|supposing|assum\w+|without|otherwise|unless|had|ignoring|in case)\b")
ASIDE = _pattern(
    r"\W*(?:note|notice|recall|remember|check|to (?:check|verify)|verif\w+|double-check|sanity|proof|by the way|p\.?s\b"
    r"|for (?:comparison|reference)|let me know|I hope|hope|confidence|source|see|explanation\W*$|step \d+\W*$)",
    r".*\b(?:confident|sure|certain)\W*$",
)
CONCLUSION = _pattern(
    r"\W*(?:so|therefore|thus|hence|overall|in (?:total|all|conclusion|short)|finally|I (?:choose|pick|select|go))\b"
)
REFUSAL = _pattern(
    r"\b(?:cannot|can['’]t|unable to|impossible to|not possible to) (?:be )?(?:determin|answer|tell|say|know|solv)",
    r"\b(?:not enough|insufficient) (?:information|data)|\bno (?:solution|answer|idea)\b|\b(?:do not|don['’]t) know\b",
    r"\bnone of the(?:se|m| (?:above|options|choices))\b|^\W*(?:none|unknown|undefined|unclear|impossible|n/a)\b",
)

RETRACTION = _pattern(
    rf"\b(?:that|this|it|which)(?:['’]s|\s+is|\s+was)\s+(?:\w+ly\s+)?{_WRONG}",
    rf"\b(?:that|this|it)(?:['’]s|\s+is|\s+was|\s+can|\s+ca){_NOT_RIGHT}",
    r"(?:^|[.!?,\n]|\bbut|\bwait)\s*no(?=\s*[,:.!—-])",
)
"""It takes back the value that was named last."""
SECOND_THOUGHT = _pattern(
    r"\b(?:I (?:made|see) (?:a|an|my) (?:mistake|error)|I was wrong|I mis\w+|my (?:mistake|bad)|scratch that|oops"
    r"|correction|on (?:second thoughts?|reflection)|I meant?|make that)\b"
)
HESITATION = _pattern(r"\b(?:wait|actually|hmm+|hold on|sorry|edit:|let me re\w+)")
PUT_RIGHT = _pattern(
    r"\W*(?:(?:no|wait|actually|sorry)\W+)*(?:(?:it|that)(?:['’]s|\s+(?:is|should be|must be|has to be))"
    r"|I meant?|make that)?(?:\s+actually|\s+really)?"
)
"""What stands between a hesitation and the value that replaces the answer."""
