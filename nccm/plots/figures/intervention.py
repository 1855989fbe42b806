"""When each action holds."""

from matplotlib.figure import Figure

from nccm.plots.style import color, name_ticks, new_figure
from nccm.schemas.documents.intervention import Action, Intervention, Window


def timeline(intervention: Intervention) -> Figure:
    actions = intervention.actions
    figure, grid = new_figure(panel=(7, 1.4 + 0.3 * min(len(actions), 30)))
    axes = grid[0, 0]
    axes.set(xlabel="time (the model's unit)", ylabel="action", yticks=[])
    if not actions:
        axes.set(title="Passive observation: no actions", xticks=[])
        return figure
    windows = [action.window or Window() for action in actions]
    latest = max(window.stop or window.start for window in windows)
    end = 1.25 * min(latest, 1e300) or 1
    types = list(dict.fromkeys(action.type for action in actions))
    colors = [color(types.index(action.type)) for action in actions]
    starts = [min(window.start, end) for window in windows]
    stops = [min(window.stop or end, end) for window in windows]
    axes.hlines(range(len(actions)), starts, stops, colors=colors, linewidth=8)
    endless = [row for row, window in enumerate(windows) if window.stop is None]
    axes.scatter([end] * len(endless), endless, 200, [colors[row] for row in endless], marker=">")
    name_ticks(axes, "y", [_label(action) for action in actions])
    axes.set(xlim=(0, 1.04 * end), ylim=(len(actions) - 0.5, -0.5))
    axes.set_title(
        "When each action holds" + ("; an arrow runs to the trial's end" if endless else "")
    )
    if not latest:
        axes.set_xticks([0, end], ["start", "end"])
    return figure


def _label(action: Action) -> str:
    return f"{action.type.replace('_', ' ')}: {' → '.join(action.place)}"


FIGURES = {"timeline": timeline}
