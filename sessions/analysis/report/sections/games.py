"""The results of the feedback games."""

from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.parts import Picture, Section, Table, span
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.common.wording import counted


def make(analysis: SessionAnalysis) -> Section | None:
    if not (games := analysis.session.log("games")):
        return None
    rows = [
        [
            str(game["game"]),
            str(game["control"]),
            span(game["duration_s"]),
            *(str(game[key]) for key in ("score", "level", "best_streak")),
            f"{game['hits']} of {game['chances']}",
            str(game["false_firings"]),
        ]
        for game in games
    ]
    heads = ["Game", "Control", "Length", "Score", "Level", "Best streak", "Hits", "False firings"]
    by_brain = [game for game in games if game["control"] == "brain"]
    hits, chances, false = (
        sum(g[key] for g in by_brain) for key in ("hits", "chances", "false_firings")
    )
    headline = (
        f"{counted(len(games), 'game')} played with the keys, which says nothing of the decoder."
    )
    if by_brain:
        headline = (
            f"In {counted(len(by_brain), 'game')} under brain control, {hits} of {chances} chances "
            f"were hit, with {counted(false, 'false firing')}."
        )
    section = Section([headline, Table(heads, rows)], [headline])
    if len(scored := [game for game in by_brain if game["chances"]]) > 2:
        rates = [100 * game["hits"] / game["chances"] for game in scored]
        figure, [[axes]] = plots.panels(1, 1, 2.5)
        axes.plot(range(1, len(rates) + 1), rates, "o-", color=plots.SERIES[0], **plots.UNCLIPPED)
        axes.set(xlabel="Game", ylabel="Chances hit (%)", ylim=(0, 100), xmargin=0.05)
        axes.locator_params(axis="x", integer=True)
        finding = (
            f"The hit rate went from {rates[0]:.0f} % in the first game to {rates[-1]:.0f} % in "
            "the last."
        )
        section.blocks.append(
            Picture(plots.png(figure), finding, "Games under brain control, in order.")
        )
    return section
