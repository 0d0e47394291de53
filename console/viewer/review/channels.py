"""The channels of a review: which is selected, and which are on the page."""

from collections import Counter
from collections.abc import Sequence

from hybridctl.console.viewer.review.charts import Group, group_of, per_page
from hybridctl.sessions.analysis.excerpts import Trace

Layout = list[tuple[Group, int, list[Trace]]]

_TWO_PANELS_ROWS = 16


class ChannelPages:
    def __init__(self, traces: Sequence[Trace]) -> None:
        self.groups: dict[Group, list[Trace]] = {"electrodes": [], "pairs": [], "other": []}
        for trace in traces:
            self.groups[group_of(trace)].append(trace)
        self.groups = {group: members for group, members in self.groups.items() if members}
        self._order = [trace for members in self.groups.values() for trace in members]
        uses = Counter(trace.name for trace in traces)  # each accelerometer has its x, y and z
        self.names = {t: t.name if uses[t.name] == 1 else f"{t.stream} {t.name}" for t in traces}
        self.selected = self._order[0]
        self.first: Counter[Group] = Counter()  # how many are paged past
        self._room = 1  # on the selected one's page

    def select(self, name: str) -> None:
        self.selected = next((t for t in self._order if self.names[t] == name), self.selected)

    def move(self, places: int) -> None:
        place = self._order.index(self.selected) + places
        self.selected = self._order[max(0, min(len(self._order) - 1, place))]

    def turn(self, pages: int) -> None:
        members = self.groups[group := group_of(self.selected)]
        place = members.index(self.selected) + pages * self._room
        self.selected = members[max(0, min(len(members) - 1, place))]
        self.first[group] += pages * self._room

    def next_group(self) -> None:
        groups = list(self.groups)
        group = groups[(groups.index(group_of(self.selected)) + 1) % len(groups)]
        self.selected = self.groups[group][self.first[group]]

    def lay_out(self, height: int) -> Layout:
        """Each panel with its height and page: the selected one's, and EEG or light beside it."""
        main = group_of(self.selected)
        beside = [group for group in self.groups if group not in (main, "other")][:1]
        heights = {main: height}
        if beside and height >= _TWO_PANELS_ROWS:
            least = 2 + 4 * min(len(self.groups[beside[0]]), max(1, (height // 3 - 1) // 4))
            heights = {main: height - least, beside[0]: least}
        return [(g, heights[g], self._page(g, heights[g])) for g in self.groups if g in heights]

    def _page(self, group: Group, height: int) -> list[Trace]:
        members = self.groups[group]
        room, first = per_page(group, height, len(members)), self.first[group]
        if self.selected in members:
            place, self._room = members.index(self.selected), room
            first = max(min(first, place), place - room + 1)
        self.first[group] = first = max(0, min(first, len(members) - room))
        return members[first : first + room]
