"""One session under analysis: what several sections need is worked out once, when first asked."""

from functools import cached_property

from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.design import find_design
from hybridctl.sessions.analysis.report.eeg import Eeg
from hybridctl.sessions.analysis.report.haemoglobin import (
    Haemoglobin,
    HaemoglobinEpochs,
    measure_responses,
    read_haemoglobin,
)
from hybridctl.sessions.analysis.report.parts import CannotShow
from hybridctl.sessions.analysis.report.quality import ChannelHistory, channel_histories
from hybridctl.sessions.analysis.report.rhythms import Rhythms, measure_rhythms
from hybridctl.sessions.analysis.trials import TrialSelection, with_trials
from hybridctl.sessions.experiment.settings import Settings
from hybridctl.sessions.experiment.study import path_length_factor, study_entry
from hybridctl.sessions.storage.grid import Signals, on_grid, streams_of
from hybridctl.sessions.storage.session import Session


class SessionAnalysis:
    def __init__(self, session: Session, settings: Settings, selection: TrialSelection) -> None:
        self.session = with_trials(session, selection)
        self.settings, self.selection = settings, selection
        self.design = find_design(self.session, selection.active, selection.rest)
        self.has_eeg = bool(streams_of(session, "eeg"))
        self.light_kind = next(
            (kind for kind in OPTICAL_KINDS if streams_of(session, kind)), "nirs"
        )

    @cached_property
    def colours(self) -> dict[str, str]:
        """One for each label, the same in every plot. Rest is grey."""
        rest = {trial.label: plots.GREY for trial in self.design.rest} if self.design else {}
        labels = [*(self.design.conditions if self.design else ())]
        labels += [trial.label for trial in self.session.trials if trial.label not in rest]
        return plots.colours_for(list(dict.fromkeys(labels))) | rest

    @cached_property
    def quality(self) -> dict[str, ChannelHistory]:
        return channel_histories(self.session, self.settings.quality)

    @cached_property
    def bad(self) -> set[str]:
        """The electrodes and pairs that no analysis uses."""
        bad = {name for name, channel in self.quality.items() if channel.verdict == "bad"}
        return bad - self.pulseless

    @cached_property
    def pulseless(self) -> set[str]:
        """Bad pairs that are analysed all the same: noise can hide a pulse and not a response."""
        return {name for name, channel in self.quality.items() if channel.lacks_only_a_pulse}

    @cached_property
    def any_eeg(self) -> Eeg:
        """Even if it has no sound channel."""
        if (layout := on_grid(self.session, "eeg", 0, 0)) is None:
            raise CannotShow("There is no EEG.")
        return Eeg(self.session, layout, self.bad)

    @property
    def eeg(self) -> Eeg:
        if not self.any_eeg.names:
            raise CannotShow("No scalp electrode is fit to analyse.")
        return self.any_eeg

    @cached_property
    def rhythms(self) -> Rhythms:
        if self.design is None:
            raise CannotShow("There are no trials.")
        return measure_rhythms(self.eeg, self.design)

    @cached_property
    def light(self) -> Signals | None:
        return on_grid(self.session, self.light_kind)

    @cached_property
    def haemoglobin(self) -> Haemoglobin:
        if self.light is None:
            raise CannotShow("There is no fNIRS.")
        usual = self.settings.haemoglobin.path_length_factor
        dpf = path_length_factor(study_entry(self.session.metadata), usual)
        task_s = self.design.duration if self.design else 0
        return read_haemoglobin(self.session, self.light, self.light_kind, self.bad, dpf, task_s)

    @cached_property
    def responses(self) -> HaemoglobinEpochs:
        if self.design is None:
            raise CannotShow("There are no trials.")
        return measure_responses(self.haemoglobin, self.design)
