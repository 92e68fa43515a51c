"""A bill format as one SQL query.

A format's query reads the text columns of `bill` and gives one line for each row. The summary then groups
those lines. Patterns keep to what every engine accepts: one group, and no backslashes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from advisor.tables import Table
from advisor.tables.database import literal
from advisor.tables.limits import MAX_NUMBER

UNREADABLE = "unreadable amount: "
NO_AMOUNT = "no quantity given"
_KEYS = ("provider", "region", "sku", "os", "coverage", "currency")
_COMMITMENT = ("commitment", "commitment_plan", "commitment_start", "commitment_end")
_LARGEST = ("list_price", "plan_rate", "commitment_quantity", "commitment_rate")
#: Long texts that are only searched or passed on. Trimming them would only slow a scan.
_UNTRIMMED = ("usage_start", "usage_end", "description", "resource", "payer", "product", "details", "labels")


def _cell(name: str, text: str | None) -> str:
    if text is None:
        return "CAST(NULL AS VARCHAR)"
    text = text if name in _UNTRIMMED else f"TRIM({text})"
    return f"CASE WHEN {text} NOT IN ('', 'NULL', 'null') THEN {text} END"


@dataclass(frozen=True)
class BillFormat:
    """`columns` gives each column's spellings, the warehouse's usual one first.

    `lines` selects usage_start, usage_end, provider, region, sku, os, coverage, left_out, amount (as
    written), hours, list_price, currency, payer, account, resource and, if `names_commitments`, the other
    details.
    """

    name: str
    columns: Mapping[str, Sequence[str]]
    required: Sequence[str]
    numbers: Sequence[str]
    lines: str
    names_commitments: bool = False
    usual_date_order: str | None = None

    def query(self, bound: Mapping[str, str], source: str, exclude_accounts: Sequence[str]) -> str:
        """In DuckDB's dialect. `bound` holds a text expression for each column that exists."""
        bill = ", ".join(f"{_cell(name, bound.get(name))} AS {name}" for name in self.columns)
        accounts = ", ".join(literal(account.lower()) for account in exclude_accounts)
        excluded = f"WHEN LOWER(account) IN ({accounts}) THEN 'excluded account'" if accounts else ""
        keys = [*_KEYS, *(_COMMITMENT if self.names_commitments else ())]
        largest = _LARGEST if self.names_commitments else _LARGEST[:1]
        detailed = "left_out IS NULL"
        if self.names_commitments:
            detailed += " OR commitment_quantity > 0 OR commitment_end IS NOT NULL"
        details = ", ".join(f"CASE WHEN {detailed} THEN {name} END AS {name}" for name in [*keys, *largest])
        return f"""
            WITH bill AS (SELECT {bill} FROM {source}),
            {self.lines},
            judged AS (
                SELECT usage_start, usage_end, hours, {details},
                    CASE WHEN left_out IS NOT NULL THEN left_out {excluded}
                        WHEN amount IS NULL THEN '{NO_AMOUNT}'
                        WHEN NOT COALESCE(ABS(hours) < {MAX_NUMBER}, FALSE) THEN '{UNREADABLE}' || amount
                    END AS left_out,
                    CASE WHEN left_out IS NULL THEN LOWER(
                        COALESCE(payer, '') || '|' || COALESCE(account, '') || '|' || COALESCE(resource, '')
                    ) END AS id
                FROM lines
            )
            SELECT usage_start, usage_end, {", ".join(keys)}, left_out,
                SUM(CASE WHEN left_out IS NULL THEN hours END) AS hours, COUNT(*) AS bill_rows,
                {", ".join(f"MAX({name}) AS {name}" for name in largest)},
                MIN(id) AS first_id, MAX(id) AS last_id
            FROM judged
            GROUP BY usage_start, usage_end, {", ".join(keys)}, left_out
        """

    def bind(self, table: Table) -> dict[str, str]:
        """A text expression for each column that the table has, with numbers given a decimal point."""
        bound = {
            name: table.text(c) for name, spellings in self.columns.items() if (c := table.find(*spellings))
        }
        for name in set(self.numbers) & set(bound):
            if table.options.decimal:
                for thousands in ("." if table.options.decimal == "," else ",", " ", "\xa0", "\u202f"):
                    bound[name] = f"REPLACE({bound[name]}, '{thousands}', '')"
            if table.options.decimal or table.separator != ",":
                bound[name] = f"REPLACE({bound[name]}, ',', '.')"
        return bound
