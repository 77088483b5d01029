"""Help by topic: `--help` shows the options that most people need, and `--help-all` shows the rest too."""

import typing
from typing import Any

import click

from ppdl.basics.options import Topic

_TOPICS = ("Options", "Rows", *typing.get_args(Topic))
_SHOWS_ALL = "ppdl.shows_all"


class TopicOption(click.Option):
    """An option of any other class is the command's own, and is always shown."""

    def __init__(self, *arguments: Any, topic: str, is_common: bool = False, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.topic, self.is_common = topic, is_common


def _show_all(ctx: click.Context, param: click.Parameter, is_given: bool) -> None:
    if is_given and not ctx.resilient_parsing:
        ctx.meta[_SHOWS_ALL] = True
        click.echo(ctx.get_help(), color=ctx.color)
        ctx.exit()


_HELP_ALL = click.Option(
    ["--help-all"], is_flag=True, is_eager=True, expose_value=False, callback=_show_all, help="Show all options."
)


class CommandWithTopics(click.Command):
    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), _HELP_ALL]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        shown = [each for each in options if ctx.meta.get(_SHOWS_ALL) or getattr(each, "is_common", True)]
        for topic in _TOPICS:
            rows = [each.get_help_record(ctx) for each in shown if getattr(each, "topic", "Options") == topic]
            if any(rows):
                with formatter.section(topic):
                    formatter.write_dl(list(filter(None, rows)))
