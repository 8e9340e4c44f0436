"""The load times as an SVG bar chart, on a logarithmic scale."""

from html import escape
from math import log10

from bench.loads import Run

_COLOURS = ["#1f5fa8", "#c9812b", "#8a93a3", "#c3c9d4"]
_LEFT, _DECADE, _BAR, _SHORTEST = 110, 150, 15, 0.1


def chart(results: dict[str, dict[str, Run]]) -> str:
    parts, y = [], 30
    for name, runs in results.items():
        parts.append(f'<text x="4" y="{y + 12}" font-weight="bold">{escape(name)}</text>')
        for colour, (who, run) in zip(_COLOURS, runs.items(), strict=False):
            width = 0 if run.failure else max(2, _DECADE * log10(run.seconds / _SHORTEST))
            label = f"{who}: {run.failure or f'{run.seconds:.2f} s'}"
            parts += [
                f'<path d="M{_LEFT} {y}h{width:.0f}v{_BAR - 2}H{_LEFT}z" fill="{colour}"/>',
                f'<text x="{_LEFT + width + 4:.0f}" y="{y + 11}">{label}</text>',
            ]
            y += _BAR
        y += 10
    head = f'<svg xmlns="http://www.w3.org/2000/svg" width="720" height="{y}" font-size="12"'
    return "\n".join(
        [
            f'{head} font-family="sans-serif"><rect width="100%" height="100%" fill="white"/>',
            '<text x="4" y="16">Time to load and materialise, on a logarithmic scale</text>',
            *parts,
            "</svg>\n",
        ]
    )
