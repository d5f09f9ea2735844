"""Matplotlib figures in one style, made without pyplot and without touching the user's settings."""

import io
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from tagback.report.text import escaped, visible

# Okabe and Ito's palette for colour-blind readers, less its yellow, which is faint on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")  # so that a print in grey can be read too
GREY = "#666666"
DPI = 160
MAIN_FONT = "DejaVu Sans"  # comes with Matplotlib
FALLBACK_FONTS = (
    *("Yu Gothic", "MS Gothic", "Microsoft YaHei", "Microsoft JhengHei", "Malgun Gothic", "Leelawadee UI"),  # Windows
    *("Hiragino Sans", "PingFang SC", "Apple SD Gothic Neo", "Arial Unicode MS"),  # macOS
    *("Noto Sans CJK JP", "Noto Sans Thai", "IPAGothic", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
)


class StyledFigure(Figure):
    """A figure whose axes take our style, and whose text falls back on other fonts for letters that it lacks."""

    def add_subplot(self, *args: Any, **kwargs: Any) -> Any:
        axes: Axes = super().add_subplot(*args, **kwargs)
        axes.set_prop_cycle(color=COLOURS)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_color(GREY)
        axes.tick_params(color=GREY, labelsize=9)
        axes.set_axisbelow(True)
        return axes

    def draw(self, renderer: RendererBase) -> None:
        for text in self.findobj(Text):
            if not _in_font(text.get_text(), MAIN_FONT):
                text.set_fontfamily([MAIN_FONT, *_fallbacks()])
        super().draw(renderer)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """Jupyter knows how to show a figure only once pyplot has been used."""
        return png_bytes(self), {"width": round(100 * self.get_figwidth())}


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, sized in inches. Up to about 4.5 wide suits a phone. Put users' words through `plain`."""
    return StyledFigure(figsize=(width, height), dpi=DPI, layout="constrained", facecolor="white")


def plain(text: object, longest: int = 60) -> str:
    """Text that Matplotlib draws as it is written. A letter that no installed font has is given by its code."""
    letters = "".join(letter if _can_draw(letter) else escaped(letter) for letter in visible(text))
    if len(letters) > longest:
        letters = f"{letters[: longest // 2]}…{letters[1 - longest // 2 :]}"
    if letters.startswith("_"):  # a legend skips such a label, unless a space of no width comes first
        letters = "\u200b" + letters
    return letters.replace("$", r"\$")


def png_bytes(figure: Figure) -> bytes:
    """The figure as a PNG, drawn once where `savefig` draws twice.

    Light compression halves the time, for a tenth more bytes.
    """
    output = io.BytesIO()
    FigureCanvasAgg(figure).print_png(output, metadata={"Software": None}, pil_kwargs={"compress_level": 3})  # type: ignore[no-untyped-call]
    return output.getvalue()


def _can_draw(letter: str) -> bool:
    return _in_font(letter, MAIN_FONT) or any(_in_font(letter, family) for family in _fallbacks())


def _in_font(text: str, family: str) -> bool:
    return all(letter.isascii() or ord(letter) in _letters(family) for letter in text)


@cache
def _letters(family: str) -> frozenset[int]:
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return frozenset(font_manager.get_font(path).get_charmap())


@cache
def _fallbacks() -> tuple[str, ...]:
    installed = set(font_manager.fontManager.get_font_names())
    return tuple(family for family in FALLBACK_FONTS if family in installed)
