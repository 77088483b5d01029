"""What the product is held against. Each is run as a process: `python yardsticks.py NAME ARGUMENT…`."""

import sys


def litellm_loop(model: str, particles: str, steps: str) -> None:
    """The calls of chain.pdl, by hand."""
    import asyncio
    import os

    os.environ["LITELLM_LOCAL_MODEL_COST_MAP"] = "True"
    import litellm

    async def step(messages: list[dict[str, str]]) -> None:
        reply = await litellm.acompletion(model=model, messages=messages)
        messages += [{"role": "assistant", "content": reply.choices[0].message.content}]
        messages += [{"role": "user", "content": "Go on."}]

    async def chain() -> None:
        conversations = [[{"role": "user", "content": "Count on from here."}] for _ in range(int(particles))]
        for _ in range(int(steps)):
            await asyncio.gather(*map(step, conversations))

    asyncio.run(chain())


def bare_walk(particles: str, steps: str) -> None:
    """The snippet of walk.pdl compiled by Python and its expressions by Jinja, with no inference."""
    import jinja2

    snippet = compile("import random\nresult = state if random.random() < 0.7 else 1 - state", "walk", "exec")
    compiled = jinja2.Environment().compile_expression
    factor, value = compiled("-0.2 if state == (t // 3) % 2 else -1.6"), compiled("state")
    states, scores = [0] * int(particles), [0.0] * int(particles)
    for t in range(int(steps)):
        for particle, state in enumerate(states):
            scope = {"state": state, "t": t}
            exec(snippet, scope)
            scores[particle] += factor(state=scope["result"], t=t)
            states[particle] = value(state=scope["result"], t=t)


def empty_app() -> None:
    from textual.app import App, ComposeResult
    from textual.widgets import Static

    class Empty(App[None]):
        def compose(self) -> ComposeResult:
            yield Static("first frame")

    Empty().run()


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
