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


class Grouped(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        group_of = {name: group for group, names in GROUPS.items() for name in names.split()}
        for group in ("Common options", *GROUPS):
            members = (
                p
                for p in self.get_params(ctx)
                if isinstance(p, click.Option) and group_of.get(p.name or "", "Common options") == group
            )
            if records := [record for option in members if (record := option.get_help_record(ctx))]:
                with formatter.section(group):
                    formatter.write_dl(records)
