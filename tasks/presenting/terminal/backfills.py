"""The summary of many months: a row for each, and each warning once."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from laneplan.models.demand import MonthSummary
from laneplan.tasks.presenting.report import words
from laneplan.tasks.presenting.report.flow_words import routing_words
from laneplan.tasks.presenting.terminal.layout import paragraph, table

_WARNINGS_SHOWN = 10
_FIGURE = re.compile(r'("[^"]*")|\d[\d.,]*')  # A name in quotes keeps its digits.


class _Warning(NamedTuple):
    """One that several months may have, each with its own figures."""

    text_by_month: dict[str, str]

    def __str__(self) -> str:
        month, text = max(self.text_by_month.items())
        if len(set(self.text_by_month.values())) == 1:
            return text
        return f"{text} (This is of {month}. The other months have other figures.)"


def months_summary(months: Sequence[MonthSummary], warnings: Mapping[str, Sequence[str]]) -> str:
    """`months` are given oldest first, and `warnings` has those of each month."""
    distinct = _distinct({month.month: warnings[month.month] for month in months})
    outcomes = sum((Counter(month.outcomes) for month in months), Counter[str]())
    lines = [_table(months, distinct), ""]
    lines.append(f"{len(months)} months: {words.counted(outcomes.total(), 'ride')}")
    lines += [f"  {count:>9,} {words.OUTCOME_WORDS.get(status, status)}" for status, count in outcomes.most_common()]
    lines += map(paragraph, _method_sentences(months))
    lines += [paragraph(f"Warning {number}: {one}") for number, one in enumerate(distinct[:_WARNINGS_SHOWN], 1)]
    more = len(distinct) - _WARNINGS_SHOWN
    rest = f", and {words.counted(more, 'more warning')}" if more > 0 else ""
    lines.append(f"  `laneplan status` shows each month in full{rest}.")
    return "\n".join(lines)


def _distinct(warnings: Mapping[str, Sequence[str]]) -> list[_Warning]:
    """Warnings that differ only in their figures are one. Those of the newest month come first."""
    found: dict[tuple[str, int], _Warning] = {}
    for month, texts in reversed(list(warnings.items())):
        seen = Counter[str]()
        for text in texts:
            wording = _FIGURE.sub(lambda match: match[1] or "#", text)
            seen[wording] += 1  # Two that are alike within one month stay two.
            found.setdefault((wording, seen[wording]), _Warning({})).text_by_month[month] = text
    return list(found.values())


def _table(months: Sequence[MonthSummary], warnings: Sequence[_Warning]) -> str:
    """A column that says nothing in any month is left out."""
    rows = [_row(month, warnings) for month in months]
    headers = [header for header in rows[0] if any(row[header] for row in rows)]
    return table(headers, ([row[header] for header in headers] for row in rows))


def _row(month: MonthSummary, warnings: Sequence[_Warning]) -> dict[str, str]:
    numbers = [str(number) for number, one in enumerate(warnings, 1) if month.month in one.text_by_month]
    return {
        "month": month.month,
        "days": f"{month.days:,.0f}",
        "rides": f"{month.rides:,}",
        "routed": f"{month.routed:,}",
        "match rate": "" if month.match_rate is None else f"{month.match_rate:.1%}",
        "a day": f"{month.observed_per_day:,.0f}",
        "corrected": "" if month.estimator == "none" else f"{month.corrected_per_day:,.0f}",
        "warnings": ", ".join(numbers),
    }


def _method_sentences(months: Sequence[MonthSummary]) -> list[str]:
    """How routes were inferred and demand was corrected, in the newest month that has either."""
    sentences = []
    inferred = [month for month in months if routing_words(month)]
    if inferred:
        outings = sum(month.outings for month in inferred)
        sentences.append(routing_words(inferred[-1].model_copy(update={"outings": outings})) or "")
    corrected = [month for month in months if month.estimator != "none"]
    if corrected:
        sentences.append(f"{corrected[-1].month}: {words.correction_words(corrected[-1])}")
    else:
        sentences.append(words.correction_words(months[-1]))
    return sentences
