"""An agent that knows nothing of ppdl. Its standard input is a number, which it has a model guess."""

import json
import os
import sys
import urllib.request


def ask(messages: list[dict[str, str]]) -> str:
    """As OpenAI's SDK would, which this example does without so that any Python can run it."""
    url = os.environ.get("OPENAI_BASE_URL", "https://api.openai.com/v1") + "/chat/completions"
    headers = {"Authorization": f"Bearer {os.environ['OPENAI_API_KEY']}", "Content-Type": "application/json"}
    body = json.dumps({"model": "gpt-6-luna", "messages": messages}).encode()
    with urllib.request.urlopen(urllib.request.Request(url, body, headers)) as response:
        return json.load(response)["choices"][0]["message"]["content"]


secret, low, high = int(sys.stdin.read()), 1, 7
messages = [{"role": "user", "content": f"Guess my number, from {low} to {high}. Give it alone."}]
for guesses in range(1, 9):
    reply = ask(messages)
    guess = int(reply) if reply.strip().isdigit() else 0
    if guess == secret:
        print(f"Found in {guesses} guesses.")
        break
    verdict = "No."
    if not low <= guess <= high:
        verdict = "That is outside what I told you."
    elif guess < secret:
        low = guess + 1
    else:
        high = guess - 1
    hint = f"{verdict} It is from {low} to {high}."
    messages += [{"role": "assistant", "content": reply}, {"role": "user", "content": hint}]
else:
    print("Not found.")
