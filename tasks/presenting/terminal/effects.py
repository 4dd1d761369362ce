"""What `laneplan effects` prints."""

from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.effects import Effects
from laneplan.tasks.presenting.report import effect_words as words
from laneplan.tasks.presenting.terminal.layout import paragraph, table

_HEADERS = ("Lanes", "Change", "95% interval", "Corridors", "Verdict", "Forecast")


def effects_text(effects: Effects, appraisal: AppraisalSettings | None) -> str:
    blocks = []
    for (evidence,), rows in effects.table.group_by("evidence", maintain_order=True):
        cells = [
            (
                row["facility"],
                *words.figures(row),
                row["corridors"] or "",
                words.VERDICTS[row["verdict"]],
                words.change(row["forecast"]),
            )
            for row in rows.to_dicts()
        ]
        sentences = "\n".join(map(paragraph, words.sentences(rows)))
        blocks += [f"{words.TITLES[evidence]}\n{sentences}", table(_HEADERS, cells)]
    closing = list(effects.notes)
    if effects.table.height:
        is_own = appraisal is not None and appraisal.has_own_response
        closing.insert(0, words.OWN_RESPONSE if is_own else words.response_words(effects.response))
    return "\n\n".join([*blocks, "\n".join(map(paragraph, closing))])
