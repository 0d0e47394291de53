"""Each board's counter, units and inputs, against rows made as BrainFlow's drivers make them."""

import numpy as np
import pytest

from support.boards import NUMBERING, Board

COUNTED = [name for name in NUMBERING if name not in ("enophone", "freeeeg32")]


@pytest.mark.parametrize("name", COUNTED)
def test_one_percent_loss_and_a_stall_are_counted_exactly_and_timed_within_5_ms(name, monkeypatch):
    board = Board(name, loss=0.01, stall=(12, 12.8))
    session = board.record(monkeypatch)
    assert len(board.kept) < 0.996 * len(board.made)
    assert np.array_equal(session.index, board.kept)
    assert np.abs(session.time - board.made[board.kept]).max() < 0.005
    assert session.streams["eeg0"].has_counter
    assert not session.estimated


def test_a_package_number_that_proves_to_count_is_used(monkeypatch):
    board = Board("freeeeg32", 10, loss=0.01)
    session = board.record(monkeypatch)
    assert np.array_equal(session.index, board.kept)
    assert session.streams["eeg0"].has_counter


def test_a_board_with_no_counter_says_so_and_invents_no_loss(monkeypatch):
    board = Board("enophone", 10, stall=(5, 5.8))
    session = board.record(monkeypatch)
    assert np.array_equal(session.index, board.kept)
    assert not session.streams["eeg0"].has_counter


@pytest.mark.parametrize("ahead_s", [3, -3])
def test_a_crown_is_tied_to_arrival_and_gives_its_markers(monkeypatch, ahead_s):
    board = Board("crown", 10, clock_ahead_s=ahead_s)
    board.rows[1000, board.about["other_channels"][0]] = 4
    session = board.record(monkeypatch)
    assert np.abs(session.time - board.made).max() < 0.005
    assert "its own clock" in session.warnings
    assert [(e.label, e.onset) for e in session.events] == [("4", session.time[1000])]


def test_an_ant_gives_volts_triggers_and_the_rate_that_it_was_set_to(monkeypatch):
    board = Board("ant-neuro-ee-411", 3, rate=500)
    board.rows[:, board.about["eeg_channels"]] *= 1e-6
    board.rows[700:705, board.about["other_channels"][0]] = 12
    session = board.record(monkeypatch, ",config=sampling_rate:500;reference_range:0.15")
    assert session.commands == ["sampling_rate:500", "reference_range:0.15"]
    eeg = session.streams["eeg0"]
    assert (eeg.rate, eeg.scale[0], session.warnings) == (500, 1, "")
    assert [(e.label, e.onset) for e in session.events] == [("12", session.time[700])]
    assert "',unit=V'" in board.record(monkeypatch, ",unit=uV").warnings


@pytest.mark.parametrize("options", [",config=/3", ""])
def test_a_cytons_digital_pins_give_events(monkeypatch, options):
    board = Board("cyton", 3)
    last_byte, d11, *_, d18 = board.about["other_channels"]
    board.rows[:, last_byte], board.rows[100:110, d11], board.rows[300:, d18] = 0xC1, 1, 1
    session = board.record(monkeypatch, options)
    assert list(session.streams) == ["eeg0", "aux0"]
    assert session.streams["aux0"].channels == ("D11", "D12", "D13", "D17", "D18")
    expected = [("D11", session.time[100]), ("D18", session.time[300])]
    assert [(event.label, event.onset) for event in session.events] == expected


def test_a_cytons_analog_inputs_and_gains_follow_its_commands(monkeypatch):
    board = Board("cyton", 3)
    board.rows[:, board.about["analog_channels"]] = [200, 0, 1023]
    session = board.record(monkeypatch, ",config=/2x2030110X")
    assert session.streams["aux0"].channels == ("A5", "A6", "A7")
    assert session.blocks[-1].data[-1].tolist() == [200, 0, 1023]
    assert session.streams["eeg0"].full_scale[:2] == pytest.approx((4.5 / 24, 4.5 / 6))


def test_a_daisy_that_loses_half_a_sample_loses_no_lap(monkeypatch):
    board = Board("cyton-daisy", 5)
    board.rows[300, 0] = board.rows[299, 0]  # BrainFlow keeps the number of the half before
    assert np.array_equal(board.record(monkeypatch).index, board.kept)
