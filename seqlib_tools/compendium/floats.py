"""Put a table's pages into one .tex file, and say how a manuscript should take it in."""

from .latex import COLUMN_WIDTH, GAP, Page

# LaTeX can hold only so many floats that wait for a page.
MOST_WAITING = 12
# A float is never broken, and LaTeX lets what does not fit fall off the page. So each further page
# gets a float of its own. Inside another environment that cannot be done, and we stop instead.
NEXT_PAGE = r"""{\makeatletter\def\kind{table*}\ifx\@currenvir\kind\else\def\kind{table}\fi
\ifx\@currenvir\kind
  \xdef\seqlibnextpage#1{\noexpand\end{\kind}#1\noexpand\begin{\kind}}
\else
  \gdef\seqlibnextpage#1{\par\medskip}
  \footnotesize\ifnum\@floatpenalty<0 \ifdim LINES\baselineskip>\textheight
    \errmessage{This table would lose rows. Put its input directly in table or table*}\fi\fi
\fi}%
"""
# More lines than any page has, and few enough for TeX's largest length.
MANY_LINES = 500


def recipe(pages: list[Page], stem: str) -> list[str]:
    """Lines for the file's comment."""
    if max(page.width for page in pages) <= COLUMN_WIDTH + 0.01:
        kind, why = "table", "It fits one column of a class with two."
    else:
        kind, why = (
            "table*",
            "It needs the page's width; in a class with one column, table will do.",
        )
    lines = [rf"Recipe: \begin{{{kind}}} \caption{{...}} \input{{{stem}}} \end{{{kind}}}", why]
    if pages[1:]:
        lines.append(
            f"It is long, and goes on over {len(pages)} floats. Put no other environment around "
            r"\input, and put \caption and \label before it."
        )
    return lines


def as_file(pages: list[Page]) -> str:
    first, *others = (page.tex for page in pages)
    if not others:
        return _small(first)
    lines = min(sum(page.lines for page in pages), MANY_LINES)
    text = NEXT_PAGE.replace("LINES", f"{lines:.0f}") + _small(first)
    for number, page in enumerate(others, 1):
        flush = "" if number % MOST_WAITING else r"\clearpage"
        text += f"\\seqlibnextpage{{{flush}}}\n"
        text += _small("\\noindent\\textit{Continued}\\par\\nopagebreak\\smallskip\n" + page)
    return text


def _small(tex: str) -> str:
    return f"{{\\footnotesize\\setlength{{\\tabcolsep}}{{{GAP / 2}em}}\n{tex}\n\\par}}\n"
