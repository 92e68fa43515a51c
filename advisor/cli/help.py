"""Help with options in groups, the common ones first."""

import click

#: The parameters of each group. Any other is common.
GROUPS = {
    "Limits": "max_term max_upfront max_commitment withstand max_coverage payments kinds services",
    "Prices": "cost_of_capital discount on_demand_discount currency size_groups",
    "Forecasts": "caution predictors schedule algorithm seed plugins",
    "Accounts": "sharing accounts exclude_accounts",
    "Reading": "columns date_order decimal encoding timezone period_hours provider region overlap "
    "exclude_skus",
    "Pipelines and large bills": "fail_if_saving fail_if_expiring today config engine spark_master",
    "Viewing logs": "stores profile",
}
COMMON = "Common options"


class Grouped(click.Command):
    """A command whose help lists its options under the headings of GROUPS."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        group_of = {name: group for group, names in GROUPS.items() for name in names.split()}
        records: dict[str, list[tuple[str, str]]] = {group: [] for group in (COMMON, *GROUPS)}
        for parameter in self.get_params(ctx):
            record = parameter.get_help_record(ctx)
            if record and isinstance(parameter, click.Option):
                records[group_of.get(parameter.name or "", COMMON)].append(record)
        for group, members in records.items():
            if members:
                with formatter.section(group):
                    formatter.write_dl(members)
