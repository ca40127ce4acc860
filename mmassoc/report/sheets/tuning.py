"""What tuning gained, over whom, and how to use the result."""

import shlex

from mmassoc.report.blocks import Sections, Sheet, TextTable, Verbatim, estimates, number, plural
from mmassoc.report.sheets import Presentation, busiest, drops, sites, tournament
from mmassoc.report.sheets.marks import label
from mmassoc.results.metrics import METRICS
from mmassoc.results.tournament import NO_CLEAR_DIFFERENCE
from mmassoc.results.tuning import (
    BOTH_UNSTABLE,
    GAIN,
    LOSS,
    NO_CLEAR_GAIN,
    RIVAL_BLOCKS_MORE,
    RIVAL_UNSTABLE,
    TUNED,
    TUNED_BLOCKS_MORE,
    TUNED_UNSTABLE,
    TuningResult,
)

_STATIONS_LISTED = 30  # in a terminal


def summary(result: TuningResult) -> Sheet:
    return [verdict(result), *body(result)]


def verdict(result: TuningResult) -> str:
    metric = METRICS[result.validation.rank_by]
    title = "blocking" if result.validation.rank_by == "blocked" else metric.title
    data = "the part of the log" if result.split_slot else "draws"
    if count := result.validation.drops:
        data = plural(count, "drop") + (" and the part of the log" if result.split_slot else "")
    first = _against(
        result, result.untuned, f"untuned {result.name}", f"the tuned policy's {title}"
    )
    sentences = [f"On {data} that the search never saw, {first}."]
    if rival := next(iter(result.rivals[1:]), None):
        whose = "its" if result.verdict(result.untuned) in (GAIN, LOSS) else "the tuned policy's"
        second = _against(result, rival, f"the best rival, {rival}", f"{whose} {title}")
        sentences.append(f"{second[0].upper()}{second[1:]}.")
    return " ".join(sentences)


def body(result: TuningResult) -> Sheet:
    return [
        _heading(result),
        tournament.ranking(result.validation),
        _gains(result),
        *busiest.tables(result.validation),
        "\n".join(_notes(result)),
        *_parameters(result),
        "To enter it in a tournament:",
        Verbatim(f"--policies {shlex.quote(result.policy)}"),
    ]


def details(result: TuningResult) -> Sections:
    sections = tournament.details(result.validation)
    if len(result.station_rows()) > _STATIONS_LISTED:
        return {"Values by station": [_by_station(result)], **sections}
    return sections


def _against(result: TuningResult, rival: str, called: str, subject: str) -> str:
    """A clause on the outcome. `called` names the rival, and `subject` the tuned metric."""
    found, gain = result.verdict(rival), result.gain(rival).affine(100)
    if found == NO_CLEAR_GAIN:
        return f"there is no clear gain over {called}"
    if found in (GAIN, LOSS):
        is_higher = (found == GAIN) == METRICS[result.validation.rank_by].higher_is_better
        amount = ""
        if gain.mean and gain.half_width is not None:
            amount = f"{abs(gain.mean):.1f}% ± {gain.half_width:.1f} "
        loss = ", so there is no gain over it" if found == LOSS else ""
        return (
            f"{subject} is {amount}{'higher' if is_higher else 'lower'} than under {called}{loss}"
        )
    if "," in called:  # the sentence goes on after "the best rival, NAME"
        called += ","
    if found == BOTH_UNSTABLE and result.validation.by_drop:
        ours, theirs = (len(result.validation[name].unstable_drops) for name in (TUNED, rival))
        return f"the tuned policy is unstable in {plural(ours, 'drop')}, and {called} in {theirs:,}"
    return {
        BOTH_UNSTABLE: f"both the tuned policy and {called} are unstable",
        RIVAL_UNSTABLE: f"the tuned policy is stable where {called} is not",
        TUNED_UNSTABLE: f"the tuned policy is unstable where {called} is not",
        RIVAL_BLOCKS_MORE: f"{called} does better only while it blocks more",
        TUNED_BLOCKS_MORE: f"there is no clear gain, because {called} blocks less",
    }[found]


def _heading(result: TuningResult) -> str:
    validation = result.validation
    searched = f"Search: {plural(result.candidates, 'candidate')}"
    if (first := result.search_drop_seed) is not None:
        count = len(validation.by_drop)
        seeds = drops.seed_range(first, first + count - 1)
        searched += f" on {plural(count, 'other drop')} ({seeds})"
    if result.split_slot:
        searched += f" on the log before slot {result.split_slot:,}; validation on the rest"
    elif first is None:
        searched += " on draws of their own"
    return "\n".join(
        [tournament.scenario_heading(validation), searched, tournament.runs_line(validation)]
    )


def _gains(result: TuningResult) -> TextTable:
    validation, metric = result.validation, result.validation.rank_by
    rivals = [policy.name for policy in validation if policy.name != TUNED]
    sign = 1 if METRICS[metric].higher_is_better else -1
    changes = [result.gain(name).affine(sign) for name in rivals]
    columns = {
        "rival": [label(validation, name) for name in rivals],
        f"{TUNED}'s {metric}": [
            f"+{text}" if (change.mean or 0) > 0 else text
            for change, text in zip(changes, estimates(changes, percent=True), strict=True)
        ],
        "verdict": [outcome(result, name) for name in rivals],
    }
    paired = "paired by drop" if validation.by_drop else "paired"
    corrected = f"corrected for {plural(len(rivals), 'comparison')}"
    title = f"The tuned policy against each rival ({paired}, {corrected})"
    return TextTable.of_columns(title, columns, words=(2,))


def outcome(result: TuningResult, rival: str) -> str:
    """As in a tournament's comparisons, the words name the better policy."""
    comparative, verdict = METRICS[result.validation.rank_by].comparative, result.verdict(rival)
    return {
        GAIN: f"{TUNED} {comparative}",
        LOSS: f"{rival} {comparative}",
        NO_CLEAR_GAIN: NO_CLEAR_DIFFERENCE,
        RIVAL_UNSTABLE: f"{rival} is unstable",
        RIVAL_BLOCKS_MORE: f"{rival} {comparative}, by blocking",
        TUNED_BLOCKS_MORE: f"{TUNED} {comparative}, by blocking",
    }.get(verdict, verdict)


def _notes(result: TuningResult) -> list[str]:
    notes = [f"{result.untuned} is the policy before tuning."]
    notes += tournament.footnotes([result.validation])
    if result.validation.by_drop:
        notes.append("One set of parameters serves all the drops, so it fits no drop's own links.")
    if result.split_slot:
        notes.append("The intervals cover chance in the network, not how another log might differ.")
    return [*notes, *drops.drop_note(result.validation.scenario, result.validation.by_drop)]


def _parameters(result: TuningResult) -> Sheet:
    stations = result.station_rows()
    listed = {key.partition(" ")[0] for key in stations[0]} if stations else set()
    rows = [
        [
            key,
            "by station" if key in listed and isinstance(value, list) else _value(value),
            " to ".join(number(end, 4) for end in result.ranges.get(key, ())) or "fixed",
        ]
        for key, value in result.parameters.items()
    ]
    table = TextTable(
        f"Parameters of {result.name}", ["name", "value", "range"], rows, words=(1, 2)
    )
    return [table, _by_station(result)] if 0 < len(stations) <= _STATIONS_LISTED else [table]


def _value(value: object) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def _by_station(result: TuningResult) -> TextTable:
    rows = result.station_rows()
    return TextTable("By station", list(rows[0]), [list(map(str, row.values())) for row in rows])


PRESENTATION = Presentation(
    "Tuning",
    summary,
    verdict,
    body,
    details,
    sites.of_tuning,
    subject=lambda result: result.validation.scenario.name,
)
