"""The paper's figures and tables, drawn from the rerun."""

from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mmassoc.inputs.paper import exhibits
from mmassoc.report.charts.canvas import Chart, panels, with_legend
from mmassoc.report.charts.series import BANDS, without
from mmassoc.report.charts.style import policy_styles
from mmassoc.report.charts.sweep import differences, sweep_metric
from mmassoc.report.charts.tournament import RUNNING, running_cost
from mmassoc.report.sheets.reproduction import section_title
from mmassoc.results.reproduction import Cell, ReproductionResult


def charts(result: ReproductionResult) -> Iterator[Chart]:
    caption = "Each dot is a cell of the paper's tables: how far the rerun lies above or below it."
    yield Chart("deviations", caption, deviations(result.cells), main=True)
    for exhibit in exhibits():
        run, section = result.sweeps[exhibit.sweep], section_title(exhibit)
        name = f"table{exhibit.table}" if exhibit.table else exhibit.sweep
        if run.vary:
            caption, figure = f"{section}. {BANDS}", sweep_metric(run, exhibit.metric)
        else:
            caption, figure = f"{exhibit.title}. {RUNNING}", running_cost(run.points[0].result)
        yield Chart(name, caption, figure, section=section)
        if exhibit.table:
            caption = f"{section}, as each policy's difference from whittle on the same draws."
            figure = differences(run, "whittle", exhibit.metric)
            yield Chart(f"{name}-difference", caption, figure, section=section)


def deviations(cells: Sequence[Cell]) -> Figure:
    figure, [axes] = panels(1)
    styles = policy_styles(dict.fromkeys(cell.policy for cell in cells))
    marks = {}
    for column, (name, style) in enumerate(styles.items()):
        own = [cell for cell in cells if cell.policy == name]
        positions = [cell.table + 0.13 * (column - 2.5) for cell in own]
        shifts = [cell.deviation for cell in own]
        [marks[name]] = axes.plot(positions, shifts, alpha=0.8, **without("linestyle", style))
    axes.set_xticks([1, 2, 3, 4], ["I: delay", "II: delay", "III: throughput", "IV: fairness"])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False, axis="x")
    axes.set(xlabel="table", ylabel="reproduced against published")
    return with_legend(figure, marks)
