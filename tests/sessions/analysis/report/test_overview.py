"""What the report says of loss."""

import pytest

from hybridctl.sessions.analysis.report.page import write_report
from support.report import pulsing_light, session, stream


@pytest.mark.parametrize("has_counter", [True, False])
def test_only_a_counter_can_vouch_that_nothing_is_missing(tmp_path, has_counter):
    names, light = ["S1-D1 760", "S1-D1 850"], pulsing_light(40, 2)
    path = session(tmp_path / "s.h5", [stream("nirs", names, 10, light, has_counter=has_counter)])
    (findings,) = write_report([path], tmp_path / "s.html").analyses
    said = " ".join(findings.assurances)
    assert ("No samples are missing" in said, "go unseen" in said) == (
        has_counter,
        not has_counter,
    )
