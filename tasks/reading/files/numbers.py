"""Numbers as people write them: decimal commas, thousands separators and currency signs."""

import polars as pl

_CURRENCY = r"(?:[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|JPY|CNY|[Kk]r\.?|zł|Kč|Fr\.)"
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 is about one or about a thousand.
_WRITTEN = {
    ".": r"^[+-]?(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?(?:[eE][+-]?\d+)?$",
    ",": r"^[+-]?(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?(?:[eE][+-]?\d+)?$",
}


class AmbiguousValue(ValueError):
    """The value in row `index` can be read in two ways, and its column does not tell which."""

    def __init__(self, index: int, cause: str, remedy: str):
        super().__init__(cause)
        self.index = index
        self.cause = cause
        self.remedy = remedy


def parse_numbers(text: pl.Series, *, decimal: str = "", thousands: str = "") -> pl.Series:
    """Finite floats, null where the text is no number.

    Each value shows its own decimal mark, except one like 1,234. That follows the rest of its column. If the column
    does not tell, its mark has to be in `decimal` or in `thousands`.
    """
    plain = text.cast(pl.Float64, strict=False)
    if plain.null_count() > text.null_count() or ("." not in decimal and text.str.contains(_EITHER).any()):
        plain = _parse_written(_bare(text), decimal, thousands)
    return pl.select(pl.when(plain.is_finite()).then(plain)).to_series().alias(text.name)


def _bare(text: pl.Series) -> pl.Series:
    return (
        text.str.normalize("NFKC")
        .str.replace_all("[−–]", "-")
        .str.replace_all(r"[\s'’]", "")
        .str.replace(r"^\((.*)\)$", "-${1}")
        .str.replace(rf"^([+-]?){_CURRENCY}", "${1}")
        .str.replace(rf"(?:[.,]-)?{_CURRENCY}?$", "")
        .str.replace(r"^([\d.,]+)-$", "-${1}")
    )


def _parse_written(text: pl.Series, decimal: str, thousands: str) -> pl.Series:
    point, comma = (text.str.contains(_WRITTEN[mark]) for mark in ".,")
    as_point = text.str.replace_all(",", "", literal=True).cast(pl.Float64, strict=False)
    as_comma = text.str.replace_all(".", "", literal=True).str.replace(",", ".").cast(pl.Float64, strict=False)
    either = text.str.contains(_EITHER)
    shown = {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}
    if either.any() and len(shown) != 1:
        shown = {_assumed_mark(text, either, decimal, thousands)}
    use_comma = comma & (~point | (shown == {","}))
    return pl.select(pl.when(use_comma).then(as_comma).when(point).then(as_point)).to_series()


def _assumed_mark(text: pl.Series, either: pl.Series, decimal: str, thousands: str) -> str:
    index = either.arg_true()[0]
    mark, other = (",", ".") if "," in text[index] else (".", ",")
    if mark in decimal or mark in thousands:
        return mark if mark in decimal else other
    whole = text[index].replace(mark, "")
    cause = f"{text[index]} may mean {whole} or about {round(int(whole) / 1000)}"
    raise AmbiguousValue(index, cause, f"Write it as {whole}, or as {text[index]}0 if it has decimals.")
