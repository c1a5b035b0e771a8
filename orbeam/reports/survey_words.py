"""A survey's answer in plain words."""

import pandas as pd

from orbeam.reports.words import counted, error_words
from orbeam.surveys.search import SearchData
from orbeam.surveys.study import StudyData


def _table(frame: pd.DataFrame) -> list[str]:
    return frame.to_string(index=False, float_format="{:.2f}".format, na_rep="-").splitlines()


def study_lines(study: StudyData) -> list[str]:
    best = study.summary
    table = study.table.pivot(index="samples", columns="method", values="mse_db")
    table = table[study.table["method"].unique()].rename_axis(columns=None).reset_index()
    choice = f"{best['samples']} samples by {best['method']}, at {best['mse_db']:.1f} dB"
    if best["target_error_db"] is None:
        answer = f"The fewest within 3 dB of the best case: {choice}."
    elif best["reached"]:
        answer = f"The fewest that reach {best['target_error_db']:g} dB: {choice}."
    else:
        answer = f"No case reaches {best['target_error_db']:g} dB. The best is {choice}."
    return [
        f"Median MSE in dB over {counted(study.table['trials'].iloc[0], 'trial')}:",
        *_table(table),
        answer,
    ]


def search_lines(search: SearchData, top: int) -> list[str]:
    summary, ranking = search.summary, search.ranking
    columns = [
        c
        for c in ("target", "rank", "id", "name", "epochs", "windows", "predicted_error_db")
        if c in ranking
    ]
    lines = [
        f"{summary['with_opportunity']:,} of {counted(summary['screened'], 'object')} pass "
        f"through the beam ({summary['stale']:,} stale, {summary['decayed']:,} decayed, "
        f"{summary['unreadable']:,} unreadable).",
        *_table(ranking.loc[ranking["rank"] <= max(top // summary["targets"], 1), columns]),
    ]
    if team := summary.get("team"):
        names = ", ".join(f"{member['name']} ({member['id']})" for member in team["members"])
        lines.append(f"Team: {names}. Together: {error_words(team['predicted_error_db'])}.")
    return [*lines, summary["caveat"]]
