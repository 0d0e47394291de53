"""The simulated person shows the response that each study reports, at a human size."""

import numpy as np
import pytest
from scipy.signal import welch

from hybridctl.devices.base.events import Cue
from hybridctl.devices.base.montage import ModuleLayout
from hybridctl.devices.emulator.person import Sensors, SimulatedPerson

RATE = 250


def epochs(action, layout, seconds, trials, measure="potentials"):
    """Shape (trials, samples, channels)."""
    person = SimulatedPerson(1)
    sensors, found = Sensors(person, ModuleLayout(**layout)), []
    for onset in 60.013 * np.arange(trials):
        person.follow(Cue(onset, seconds, action))
        if measure == "light":
            found.append(sensors.light(onset + np.arange(seconds * 4) / 4, 90))
        else:
            found.append(1e6 * sensors.potentials(onset + np.arange(seconds * RATE) / RATE))
    return np.array(found)


def power_ratio(action, band, **layout):
    """Against rest on the same background, for each electrode."""

    def power(action):
        hz, density = welch(epochs(action, layout, 8, 20)[:, RATE:], RATE, nperseg=RATE, axis=1)
        return density[:, (hz >= band[0]) & (hz <= band[1])].mean((0, 1))

    return power(action) / power("rest")


def test_closing_the_eyes_raises_alpha_at_the_back():
    back, front = power_ratio("eyes-closed", (10, 13), eeg=["O1", "Fz"])
    assert 2.5 < back < 8
    assert front < back / 2


def test_a_tone_evokes_n1_and_p2():
    evoked = np.subtract(*(epochs(a, {"eeg": ["Cz"]}, 0.4, 100) for a in ("listen", "rest")))
    average = evoked.mean(0)[:, 0]
    assert (average.argmin() / RATE, average.argmax() / RATE) == pytest.approx(
        (0.1, 0.185), abs=0.01
    )
    assert 6 < np.ptp(average) < 14


def test_work_raises_frontal_theta_and_prefrontal_hbo_and_lowers_parietal_alpha():
    assert 1.1 < power_ratio("think", (4, 7.5), eeg=["Fz"])[0] < 1.7
    assert 0.6 < power_ratio("think", (8, 13), eeg=["Pz"])[0] < 0.92
    for site, responds in [("AF3", True), ("P3", False)]:
        layout = {"nirs": ["S1-D1"], "around": site}
        working, resting = (epochs(a, layout, 12, 5, "light")[:, -1, 1] for a in ("think", "rest"))
        assert (np.log(resting / working).mean() > 0.003) == responds  # 850 nm


@pytest.mark.parametrize(
    ("action", "site"),
    [("move-right", 0), ("move-left", 1), ("move-feet", 2), ("imagine-right", 0)],
)
def test_each_limb_lowers_power_most_over_its_own_area(action, site):
    assert power_ratio(action, (8, 24), eeg=["C3", "C4", "Cz"]).argmin() == site


def test_muscles_work_in_movement_but_not_in_imagery():
    layout = {"eeg": ["forearm"], "kinds": ["emg"]}
    assert power_ratio("move", (60, 120), **layout)[0] > 20
    assert power_ratio("imagine", (60, 120), **layout)[0] == pytest.approx(1, abs=0.01)
