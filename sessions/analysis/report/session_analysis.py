"""One session under analysis: what several sections need is worked out once, when first asked."""

from functools import cached_property

from hybridctl.devices.base.events import Event
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.sessions.analysis.quality.bad_channels import bad_channels
from hybridctl.sessions.analysis.quality.stored import quality_over_time
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.analyses import Analysis, Request, choose_analyses
from hybridctl.sessions.analysis.report.design import Design, find_design
from hybridctl.sessions.analysis.report.eeg import Eeg
from hybridctl.sessions.analysis.report.evoked import EvokedEpochs, measure_evoked
from hybridctl.sessions.analysis.report.haemoglobin import (
    Haemoglobin,
    HaemoglobinEpochs,
    measure_blocks,
    read_haemoglobin,
)
from hybridctl.sessions.analysis.report.muscle import EMG_ABOVE_HZ, Levels, envelopes, outliers
from hybridctl.sessions.analysis.report.parts import CannotShow
from hybridctl.sessions.analysis.report.quality import ChannelHistory, channel_histories
from hybridctl.sessions.analysis.report.responses import Measurements
from hybridctl.sessions.analysis.report.rhythms import Rhythms, measure_rhythms
from hybridctl.sessions.analysis.trials import TrialSelection, with_trials
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.experiment.settings import Settings
from hybridctl.sessions.experiment.study import path_length_factor, study_entry
from hybridctl.sessions.storage.grid import Signals, on_grid, streams_of
from hybridctl.sessions.storage.session import Session


class SessionAnalysis:
    """Sections learn what is bad from here alone: channels from `bad`, and trials from `design`."""

    def __init__(
        self,
        session: Session,
        settings: Settings,
        selection: TrialSelection,
        request: Request | None = None,
    ) -> None:
        request = request or Request()
        self.session = with_trials(session, selection)
        self.settings, self.selection, self.request = settings, selection, request
        self.has_eeg = bool(streams_of(session, "eeg"))
        kinds = [kind for kind in OPTICAL_KINDS if streams_of(session, kind)]
        self.light_kind = kinds[0] if kinds else "nirs"
        self.cued = find_design(self.session, session.events, selection, request.kind)
        self.chosen: tuple[Analysis, ...] = ()
        if self.cued is not None:
            self.chosen = request.analyses or choose_analyses(self.cued, self.has_eeg, bool(kinds))
        self.measured = Measurements()  # each section adds what it shows

    @cached_property
    def design(self) -> Design:
        """`cued`, the trials with no flag, without those that were performed wrongly."""
        if self.cued is None:
            raise CannotShow("There are no trials.")
        return self.cued.without(self.wrongly_performed)

    @cached_property
    def emg(self) -> dict[str, Levels]:
        """By channel, in a task of movement."""
        if self.cued is None or self.cued.kind != "movement" or not self.has_eeg:
            return {}
        eeg, trials = self.any_eeg, self.cued.trials
        return {name: envelopes(eeg, trials, [n], EMG_ABOVE_HZ) for name, n in eeg.muscles.items()}

    @cached_property
    def wrongly_performed(self) -> set[Event]:
        return {trial for levels in self.emg.values() for trial in outliers(levels)}

    @cached_property
    def colours(self) -> dict[str, str]:
        """One for each label, the same in every plot. Rest is grey."""
        rest = dict.fromkeys(self.cued.rest_labels if self.cued else (), plots.GREY)
        labels = [*(self.cued.conditions if self.cued else ())]
        labels += [trial.label for trial in self.session.trials if trial.label not in rest]
        return plots.colours_for(list(dict.fromkeys(labels))) | rest

    @cached_property
    def _quality_log(self) -> list[Json]:
        return quality_over_time(self.session, self.settings.quality)

    @cached_property
    def quality(self) -> dict[str, ChannelHistory]:
        return channel_histories(self.session, self._quality_log)

    @cached_property
    def bad(self) -> set[str]:
        """The electrodes and pairs that no analysis uses."""
        return set(bad_channels(self.session, self._quality_log))

    @cached_property
    def pulseless(self) -> set[str]:
        """Bad pairs that are analysed all the same: noise can hide a pulse and not a response."""
        return {
            name for name, channel in self.quality.items() if channel.verdict == "bad"
        } - self.bad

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
    def evoked(self) -> EvokedEpochs:
        return measure_evoked(self.session, self.eeg, self.design)

    @cached_property
    def rhythms(self) -> Rhythms:
        return measure_rhythms(self.eeg, self.design)

    @cached_property
    def light(self) -> Signals | None:
        return on_grid(self.session, self.light_kind)

    @cached_property
    def haemoglobin(self) -> Haemoglobin:
        if self.light is None:
            raise CannotShow("There is no fNIRS.")
        usual = self.settings.haemoglobin.path_length_factor
        dpf = path_length_factor(study_entry(self.session.metadata).subject.age, usual)
        return read_haemoglobin(self.session, self.light, self.light_kind, self.bad, dpf)

    @cached_property
    def blocks(self) -> HaemoglobinEpochs:
        return measure_blocks(self.haemoglobin, self.design)
