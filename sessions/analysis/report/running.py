"""The running averages: the report's own analysis, of a recording so far."""

from collections import Counter
from pathlib import Path

from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.analysis.averages import (
    Average,
    AverageKind,
    AverageRequest,
    Averages,
    Site,
)
from hybridctl.sessions.analysis.report import numbers
from hybridctl.sessions.analysis.report.analyses import Request
from hybridctl.sessions.analysis.report.parts import CannotShow
from hybridctl.sessions.analysis.report.responses import Response, Responses
from hybridctl.sessions.analysis.report.rhythms import regions_of
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.analysis.trials import REST_WORDS, TrialSelection, check_roles, labels_of
from hybridctl.sessions.common.numbers import series
from hybridctl.sessions.experiment.settings import load_settings
from hybridctl.sessions.storage.grid import streams_of
from hybridctl.sessions.storage.live_session import LiveSession
from hybridctl.sessions.storage.session import Session, open_session

REGIONS = "Overall"

_MOST_LABELS = 6
_PARTS = {"hbo": "HbO", "hbr": "HbR"}

Found = tuple[dict[str, list[Average]], Response | None]  # by site; and one, for its unit and times


def running_averages(request: AverageRequest) -> Averages:
    source = request.source
    result = Averages(0.0, {}, saved=isinstance(source, str))
    try:
        with (
            open_session(Path(source))
            if isinstance(source, str)
            else LiveSession(source) as session
        ):
            _fill(result, session, request)
    except (CannotShow, HybridctlError) as obstacle:
        result.obstacle = str(obstacle)
    return result


def _fill(result: Averages, session: Session, request: AverageRequest) -> None:
    analysis = SessionAnalysis(session, load_settings(), _selection(session, request), Request())
    result.until_s = session.duration
    result.trials = dict(Counter(t.label for t in analysis.session.trials).most_common(20))
    result.kinds += ["evoked", "rhythms"] if analysis.has_eeg else []
    result.kinds += ["haemodynamics"] if streams_of(session, analysis.light_kind) else []
    if not result.kinds:
        raise CannotShow("There is no EEG or fNIRS.")
    suited: list[AverageKind] = [kind for kind in result.kinds if kind in analysis.chosen]
    result.kind = request.kind if request.kind in result.kinds else (suited or result.kinds)[0]
    if analysis.cued is None:
        raise CannotShow("An average needs two trials of a label that is not rest.")
    measure = {"evoked": _evoked, "rhythms": _rhythms, "haemodynamics": _blocks}[result.kind]
    by_site, example = measure(analysis)
    if example is None:
        raise CannotShow("No label has enough whole trials yet.")
    result.unit = "%" if result.kind == "rhythms" else example.unit
    result.times = [] if example.times is None else example.times.tolist()
    order = [contrast.name for contrast in analysis.design.contrasts]
    if not analysis.design.rest and (differences := [name for name in order if " - " in name]):
        order = differences + order
    labels = [*analysis.design.conditions, *analysis.design.rest_labels]
    order = [*order[:1], *labels, *order]
    for averages in by_site.values():
        averages.sort(key=lambda each: [*order, each.label].index(each.label))
    result.sites = sorted((Site(*site) for site in by_site.items()), key=_rank)


def _selection(session: Session, request: AverageRequest) -> TrialSelection:
    """Where nothing is a trial and no label is named, those of markers that recur serve."""
    selection = TrialSelection(request.active, request.rest)
    check_roles(selection)
    if request.active or session.trials:
        return selection
    recurring = [label for label, n in labels_of([session]).most_common(_MOST_LABELS) if n > 1]
    active = (n for n in recurring if n.lower() not in REST_WORDS and n not in request.rest)
    return TrialSelection(tuple(sorted(active)), request.rest)


def _rank(site: Site) -> tuple[bool, bool, float]:
    """Clear responses by their size, and then the others by how near they are to being clear."""
    main = site.averages[0]
    surety = abs(main.value) / ((main.high - main.low) or float("inf"))
    by_size = main.is_clear and main.latency_s is not None
    return site.name != REGIONS, not main.is_clear, -(abs(main.value) if by_size else surety)


def _evoked(analysis: SessionAnalysis) -> Found:
    responses, found = analysis.evoked.responses(analysis.design), dict[str, list[Average]]()
    for row in numbers.evoked_rows(responses):
        average = _average(row, row.label, "", row.peak_uv, responses[row.label, row.channel])
        average.latency_s = row.latency_s
        found.setdefault(row.channel, []).append(average)
    return found, next(iter(responses.values()), None)


def _rhythms(analysis: SessionAnalysis) -> Found:
    design, eeg, rhythms = analysis.design, analysis.eeg, analysis.rhythms
    regions, channels, found = Responses(), Responses(), dict[str, list[Average]]()
    for band, (region, sites) in regions_of(design, eeg).items():
        regions |= rhythms.responses(design, band, {region: eeg.rows(sites)})
        channels |= rhythms.responses(design, band, {name: eeg.rows([name]) for name in eeg.names})
    for row in numbers.rhythm_rows(regions):
        part = f"{row.band}, {row.channel}"
        found.setdefault(REGIONS, []).append(_average(row, row.label, part, row.change_percent))
    for row in numbers.rhythm_rows(channels):
        average = _average(row, row.label, row.band, row.change_percent)
        found.setdefault(row.channel, []).append(average)
    return found, next(iter(regions.values()), None)


def _blocks(analysis: SessionAnalysis) -> Found:
    sizes, courses = analysis.blocks.responses(analysis.haemoglobin, analysis.design)
    found: dict[str, list[Average]] = {}
    for row in numbers.block_rows(sizes):
        course = courses[row.label, row.chromophore, row.pair]
        average = _average(row, row.label, _PARTS[row.chromophore], row.change_um, course)
        found.setdefault(row.pair, []).append(average)
    return found, next(iter(courses.values()), None)


def _average(
    row: numbers.Tested, label: str, part: str, value: float, course: Response | None = None
) -> Average:
    average = Average(label, part, value, row.low, row.high, row.n, row.p_corrected)
    if course is not None:
        found = course.found
        curves = (series(curve, 4) for curve in (found.mean, found.low, found.high))
        average.course, average.course_low, average.course_high = curves
    return average
