"""Put a table's pages into one .tex file, and say how a manuscript should take it in."""

from .latex import COLUMN_WIDTH, GAP, Page

INCHES_AN_EM = 8.5 / 72.27
# LaTeX can hold only so many floats that wait for a page.
MOST_WAITING = 12
# A float is never broken, and LaTeX lets what does not fit fall off the page. So each further page
# gets a float of its own, aligned like the first. Inside another environment that cannot be done,
# and we stop instead.
NEXT_PAGE = r"""{\makeatletter\def\kind{table*}\ifx\@currenvir\kind\else\def\kind{table}\fi
\ifx\@currenvir\kind
  \xdef\seqlibnextpage#1{\noexpand\end{\kind}#1\noexpand\begin{\kind}%
    \leftskip\the\leftskip\rightskip\the\rightskip\parfillskip\the\parfillskip\relax}
\else
  \gdef\seqlibnextpage#1{\par\medskip}
  \linespread{1}\footnotesize\ifnum\@floatpenalty<0 \ifdim LINES\baselineskip>\textheight
    \errmessage{This table would lose rows. Put its input directly in table or table*}\fi\fi
\fi}%
"""
# More lines than any page has, and few enough for TeX's largest length.
MANY_LINES = 500


def recipe(pages: list[Page], stem: str) -> list[str]:
    """Lines for the file's comment."""
    width = max(page.width for page in pages)
    is_narrow = width <= COLUMN_WIDTH + 0.01
    kind = "table" if is_narrow else "table*"
    lines = [
        rf"Recipe: \begin{{{kind}}} \centering \caption{{...}} \input{{{stem}}} \end{{{kind}}}",
        f"At 10 pt it is about {width * INCHES_AN_EM:.1f} inches wide.",
        f"In a class with two columns, it takes {'one' if is_narrow else 'both'}.",
    ]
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
    """The pages were counted in single lines, whatever the document's spacing."""
    single = r"\linespread{1}\def\arraystretch{1}\footnotesize"
    return f"{{{single}\\setlength{{\\tabcolsep}}{{{GAP / 2}em}}\\smallskip\n{tex}\n\\par}}\n"
