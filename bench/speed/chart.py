"""The bar chart for docs/performance.md."""

from html import escape

_LEFT, _LONGEST, _ROW = 210, 400, 34


def draw(rates: dict[str, float]) -> str:
    """The first bar is ours."""
    height = 56 + _ROW * len(rates)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 690 {height}" font-family="sans-serif" font-size="14">',
        f'<rect width="690" height="{height}" rx="8" fill="#fff"/>',
        '<text x="16" y="28" font-weight="bold">Requests a second on one core, with 1,000 tokens in rotation</text>',
    ]
    for row, (name, rate) in enumerate(rates.items()):
        top, width = 46 + row * _ROW, round(_LONGEST * rate / max(rates.values()))
        parts += [
            f'<text x="{_LEFT - 10}" y="{top + 17}" text-anchor="end">{escape(name)}</text>',
            f'<rect x="{_LEFT}" y="{top}" width="{width}" height="24" fill="{"#aab2bd" if row else "#2458d3"}"/>',
            f'<text x="{_LEFT + width + 8}" y="{top + 17}">{rate:,.0f}</text>',
        ]
    return "\n".join([*parts, "</svg>\n"])
