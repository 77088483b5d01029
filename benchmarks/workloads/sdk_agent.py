"""A conversation on OpenAI's SDK. Its arguments are the model and the number of calls."""

import statistics
import sys
import time

from openai import OpenAI

client, messages, seconds = OpenAI(), [], []
for _ in range(int(sys.argv[2])):
    messages.append({"role": "user", "content": "Go on."})
    began = time.perf_counter()
    reply = client.chat.completions.create(model=sys.argv[1], messages=messages)
    seconds.append(time.perf_counter() - began)
    messages.append({"role": "assistant", "content": reply.choices[0].message.content})
print(statistics.median(seconds))
