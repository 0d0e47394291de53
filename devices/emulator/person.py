"""A seeded simulated person: what electrodes, optodes and an accelerometer would pick up.

The effects are as small and as fickle as real people's, so decoding stays as hard.
"""

import numpy as np

from hybridctl.devices.base.events import Cue
from hybridctl.devices.base.montage import ModuleLayout
from hybridctl.devices.emulator import responses
from hybridctl.devices.emulator.noise import Episodes, Noise, keys_for, one_over_f, peak
from hybridctl.devices.emulator.responses import REGIONS, Responses
from hybridctl.processing.arrays import Floats
from hybridctl.processing.positions import position

_BACKGROUND_SITES = ("Fpz", "F3", "F4", "T7", "C3", "Cz", "C4", "T8", "P3", "P4", "Oz")
_BACKGROUND_KEYS = keys_for(*_BACKGROUND_SITES)
_MU_KEYS = keys_for(*REGIONS, "occipital")
_BETA_KEYS = keys_for(*REGIONS)
_WAXING_KEYS = keys_for(*(f"{rhythm} {r}" for rhythm in ("mu", "beta") for r in REGIONS), "alpha")
_BODY_KEYS = keys_for("heart", "breath")
_THETA_KEYS = keys_for("theta")
_PARIETAL_KEYS = keys_for("parietal")
_PREFRONTAL = ("AF3", "AF4", "F7", "F8")

# Prahl's extinction of HbO and HbR at 750 and 850 nm, in 1/(cm·mol/L).
_EXTINCTION = np.array([[518.0, 1058.0], [1405.24, 691.32]])
_PATH_LENGTH_FACTOR = 6.0
DETECTOR_NOISE_V = 15e-6


class SimulatedPerson:
    """Every signal is a function of true time in seconds, shared by all modules."""

    def __init__(self, seed: int, mains_hz: float = 50.0) -> None:
        rng = np.random.default_rng(seed)
        self.seed = seed
        self.mains_hz = mains_hz
        self.motor = Responses(np.random.default_rng([seed, 1]), responses.MOTOR)
        others = np.random.default_rng([seed, 2])
        self.muscles = Responses(others, responses.MUSCLES, fickleness=0.15)
        self.eyes = Responses(others, responses.EYES, fickleness=0.15)
        self.work = Responses(others, responses.WORK, fickleness=0.25)
        self.hearing = Responses(others, responses.HEARING)
        self.background = Noise(rng, 1000, one_over_f(knee_hz=0.7, corner_hz=110))
        self.alpha = Noise(rng, 1000, peak(rng.uniform(9.7, 11.3), 0.9))
        self.beta = Noise(rng, 1000, peak(rng.uniform(18, 22), 3.0))
        self.white = Noise(rng, 1000, np.ones_like)
        self.waxing = Noise(rng, 50, peak(0, 0.2))
        self.drift = Noise(rng, 50, one_over_f(knee_hz=0.01, corner_hz=0.06))
        self.mayer = Noise(rng, 50, peak(0.1, 0.012))
        self.blinks = Episodes(rng, interval_s=4.5, length_s=0.35)
        self.nods = Episodes(rng, interval_s=70, length_s=2.5)
        self.heart_hz = rng.uniform(1.0, 1.3)
        self.breath_hz = rng.uniform(0.2, 0.3)
        self.theta = Noise(others, 1000, peak(others.uniform(5.5, 6.5), 0.8))

    def follow(self, cue: Cue) -> None:
        for system in (self.motor, self.muscles, self.eyes, self.work, self.hearing):
            system.follow(cue)

    def cycles(self, time: Floats) -> Floats:
        """Heartbeats and breaths since time 0, shape (samples, 2)."""
        wander = self.waxing.at(time, _BODY_KEYS) * [0.04, 0.06]
        return time[:, None] * [self.heart_hz, self.breath_hz] + wander


class Sensors:
    """One module's electrodes, optodes and accelerometer on a person's head."""

    def __init__(self, person: SimulatedPerson, layout: ModuleLayout) -> None:
        self._person, self._kinds = person, layout.input_kinds
        own = keys_for(*layout.eeg, *layout.nirs)
        rng = np.random.default_rng([person.seed, *own])
        self.impedance_ohm = rng.uniform(3e3, 8e3, len(layout.eeg))
        self._offset_v = rng.normal(0, 6e-3, len(layout.eeg))
        self._electrode_keys = keys_for(*layout.eeg)
        self._local_keys = self._electrode_keys + 7919  # any shift gives independent noise
        self._muscle_keys = self._electrode_keys + 31
        self._is_ecg = np.array([kind == "ecg" for kind in layout.input_kinds])
        sites = np.array([_place(name) for name in layout.eeg]).reshape(-1, 3)
        self._from_background = _reach(_BACKGROUND_SITES, sites, 0.055)
        self._from_regions = _reach(REGIONS, sites, 0.032)
        self._from_occiput = _reach(("Oz",), sites, 0.075)
        self._from_eyes = _reach(("Nz",), sites, 0.06)
        self._from_midfront = _reach(("Fz",), sites, 0.045)
        self._from_parietal = _reach(("Pz",), sites, 0.045)
        self._from_hearing = _reach(("FCz",), sites, 0.065)
        self._is_emg = np.array([kind == "emg" for kind in layout.input_kinds])
        self._from_eyes[:, [kind == "eog" for kind in layout.input_kinds]] = 1.5

        optodes = layout.optode_positions()
        middles = [
            np.mean([optodes.get(name, (0, 0, 0)) for name in pair.split("-")], axis=0)
            for pair in layout.nirs
        ]
        distance_cm = np.array(layout.distances_mm) / 10
        self._path_cm = np.log(10) * _PATH_LENGTH_FACTOR * distance_cm[:, None]  # for natural logs
        reaches_brain = distance_cm >= 1.5
        self._to_pairs = _reach(REGIONS, np.reshape(middles, (-1, 3)), 0.03) * reaches_brain
        prefrontal = _reach(_PREFRONTAL, np.reshape(middles, (-1, 3)), 0.03)
        self._prefrontal = prefrontal.max(axis=0, keepdims=True) * reaches_brain
        pair_keys = keys_for(*layout.nirs)
        self._drift_keys = np.concatenate([_BODY_KEYS[:1], pair_keys, pair_keys * 3])
        self._light_keys = keys_for(*(f"{pair} {n}" for pair in layout.nirs for n in (0, 1)))
        self._light_v = rng.uniform(0.05, 0.11, 2 * len(layout.nirs))
        self._tilt_effect = np.repeat(rng.normal(0, 0.015, len(layout.nirs)), 2)
        self._systemic_size = rng.uniform(0.7, 1.3, len(layout.nirs))
        self._accel_keys = keys_for("x", "y", "z") + own[0]

    def potentials(self, time: Floats) -> Floats:
        """Volts at each electrode, shape (samples, electrodes)."""
        person = self._person
        drop = person.motor.at(time, responses.sustained)
        rise = person.motor.at(time, responses.rebound)
        size = np.exp(0.25 * person.waxing.at(time, _WAXING_KEYS))
        alpha, regions = person.alpha.at(time, _MU_KEYS), len(REGIONS)
        mu = 6.0 * alpha[:, :regions] * size[:, :regions] * np.exp(-0.36 * drop)
        beta = 3.6 * person.beta.at(time, _BETA_KEYS) * size[:, regions:-1]
        beta *= np.exp(-0.27 * drop + 0.3 * rise)

        microvolts = (mu + beta) @ self._from_regions
        occipital, blinks = 7.0 * alpha[:, -1:] * size[:, -1:], person.blinks.at(time)[:, None]
        if not person.eyes.idle:
            closed = person.eyes.at(time, responses.sustained)
            occipital, blinks = occipital * (1 + 1.3 * closed), blinks * np.exp(-4 * closed)
        microvolts += occipital @ self._from_occiput + self._cognitive_microvolts(time)
        microvolts += 7.0 * person.background.at(time, _BACKGROUND_KEYS) @ self._from_background
        microvolts += 4.0 * person.background.at(time, self._local_keys)
        microvolts += 0.4 * person.white.at(time, self._electrode_keys)
        microvolts += 160.0 * blinks @ self._from_eyes
        hum = np.sin(2 * np.pi * person.mains_hz * time)[:, None]
        microvolts += hum * np.minimum(1.0 + self.impedance_ohm / 3e3, 400)
        if "ecg" in self._kinds:
            beat = person.cycles(time)[:, :1] % 1
            microvolts += 600.0 * np.exp(-0.5 * ((beat - 0.1) / 0.012) ** 2) * self._is_ecg
        if "emg" in self._kinds:
            tension = 3.0 + 60.0 * person.muscles.at(time, responses.sustained)
            microvolts += tension * person.white.at(time, self._muscle_keys) * self._is_emg
        return np.asarray(microvolts * 1e-6 + self._offset_v)

    def _cognitive_microvolts(self, time: Floats) -> Floats:
        """Work raises frontal theta and lowers parietal alpha; a tone evokes N1 and P2."""
        person = self._person
        theta = 3.5 * person.theta.at(time, _THETA_KEYS)
        alpha = 4.0 * person.alpha.at(time, _PARIETAL_KEYS)
        if not person.work.idle:
            # Vigilance wanders over minutes, which is what makes workload hard to read.
            load = person.work.at(time, responses.sustained)
            load += 0.3 * person.drift.at(time, _THETA_KEYS)
            theta, alpha = theta * np.exp(0.25 * load), alpha * np.exp(-0.3 * load)
        microvolts = theta @ self._from_midfront + alpha @ self._from_parietal
        if not person.hearing.idle:
            microvolts += 5.5 * person.hearing.at(time, responses.auditory) @ self._from_hearing
        return np.asarray(microvolts)

    def light(self, time: Floats, led_ma: float) -> Floats:
        """Volts at the photodiodes, shape (samples, pairs × wavelengths)."""
        person = self._person
        beat, breath = 2 * np.pi * person.cycles(time).T[:, :, None]
        systemic = 0.3 * (np.sin(beat) + 0.3 * np.sin(2 * beat)) + 0.08 * np.sin(breath)
        systemic += 0.16 * person.mayer.at(time, _BODY_KEYS[:1])
        drift, pairs = person.drift.at(time, self._drift_keys), len(self._path_cm)
        systemic += 0.22 * drift[:, :1]  # the body's; then each pair's own, of HbO and of HbR
        systemic = systemic * self._systemic_size
        evoked = 0.24 * person.motor.at(time, responses.haemodynamic) @ self._to_pairs
        if not person.work.idle:
            evoked += 0.24 * person.work.at(time, responses.haemodynamic) @ self._prefrontal
        hbo_um = evoked + systemic + 0.14 * drift[:, 1 : 1 + pairs]
        hbr_um = -0.3 * evoked + 0.1 * systemic + 0.08 * drift[:, 1 + pairs :]

        absorbed = np.stack([hbo_um, hbr_um], axis=-1) * 1e-6 @ _EXTINCTION
        density = (absorbed * self._path_cm).reshape(len(time), -1)
        density += person.nods.at(time - 0.4)[:, None] * self._tilt_effect
        volts = self._light_v * (led_ma / 90) * np.exp(-density)
        return np.asarray(volts + DETECTOR_NOISE_V * person.white.at(time, self._light_keys))

    def acceleration(self, time: Floats) -> Floats:
        """Acceleration in g, shape (samples, 3)."""
        tilt = 0.25 * self._person.nods.at(time)
        acceleration = 0.004 * self._person.white.at(time, self._accel_keys)
        acceleration[:, 0] -= 0.03  # gravity, on a module that sits nearly level
        acceleration[:, 1] += np.sin(tilt)
        acceleration[:, 2] -= np.cos(tilt)
        return acceleration


def _place(name: str) -> Floats:
    at = position(name)
    return np.array([0.0, -0.05, -0.12]) if at is None else at  # off the scalp: the neck


def _reach(sources: tuple[str, ...], sites: Floats, spread_m: float) -> Floats:
    """How much of each source reaches each site, shape (sources, sites)."""
    origins = np.array([_place(name) for name in sources])
    distance = np.linalg.norm(origins[:, None] - sites, axis=-1)
    return np.asarray(np.exp(-0.5 * (distance / spread_m) ** 2))
