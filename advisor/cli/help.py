"""Help with options in groups, the common ones first."""

import click

from advisor.options import HEADINGS
from advisor.settings import COMMON


class Grouped(click.Command):
    """A command whose help lists its options under their headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records: dict[str, list[tuple[str, str]]] = {group: [] for group in (COMMON, *HEADINGS)}
        for parameter in self.get_params(ctx):
            record = parameter.get_help_record(ctx)
            if record and isinstance(parameter, click.Option):
                records[getattr(parameter, "heading", COMMON)].append(record)
        for group, members in records.items():
            if members:
                with formatter.section(group):
                    formatter.write_dl(members)
