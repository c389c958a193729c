"""Frequencies as people type them, and as coordination programs report them."""

import pytest

from registrations.parsing.channels import describe_channels, read_channel, read_channels
from registrations.parsing.frequencies import read_frequencies
from registrations.parsing.text import UnreadableError

MANAGER_LIST = """name;type;frequency;tolerance;minfrequency;maxfrequency;priority;squelchlevel
Choir 500;0;476325;0;476325;476325;2;5
Pulpit;0;560700;0;560700;560700;2;5
Blocked;3;0;0;584000;590000;4;5"""
WORKBENCH_REPORT = """"Spring tour"
Phone:,555 0100,,Notes:,Dock 200,
"Active Channels (2)"
Model,Band,Channel Name,Device ID,Frequency,,Tags,,
No Inclusion Group (2),,,,,,,,
AD4Q,G57,Choir 500,[AD4Q],G:-- Ch:--,476,325 MHz,,,
PSM1000,G10,Ears,[P10T],G:2 Ch:14,560,700 MHz,,,
Backup Frequencies (1),Frequency List Source: WWB,
Type,Band,,,Frequency,,,,
AD/Standard,G57,,,G:-- Ch:--,591.500 MHz,,,
"Frequency Coordination Parameters"
Type,Source,Frequency,Notes,,
Range,Manual,500.000 MHz - 512.000 MHz,,,
"Generated using Wireless Workbench 7.1.0.20"
"""


@pytest.mark.parametrize(
    ("typed", "channels"),
    [
        ("470-608 MHz", range(14, 37)),
        ("470 MHz – 488 MHz", [14, 15, 16]),
        ("476.000 to 488.001", [15, 16, 17]),
        ("between 476 and 482", [15]),
        ("470000-482000 kHz", [14, 15]),
        ("470,000 - 482,000 kHz", [14, 15]),
        ("602-620", [36, 38]),
        ("54-72, 174-186", [2, 3, 4, 7, 8]),
        ("476325,560700", [15, 29]),
        ("476,325; 560,700", [15, 29]),
        ("476.325,560.7", [15, 29]),
        ("476.325/560.700", [15, 29]),
        ("476,325,000 Hz", [15]),
        ("0.5607 GHz", [29]),
        ("479,485,491", [15, 16, 17]),
        ("479 and 560.7", [15, 29]),
        ("524.05", [22, 23]),
        ("1 Lead 476.325\n2 Bass 174,5 MHz", [7, 15]),
        ("1,476.325\n2,560.700", [15, 29]),
        ("1 - 476.325\n2. 560.700", [15, 29]),
        ("Vocals:\nLead - 476.325 - handheld", [15]),
        ("Lead 479\nHost 560.700", [15, 29]),
        ("Lead, 476.325, Host, 560.700", [15, 29]),
        ("Host\tEW 500 G4\t560.700", [29]),
        ("Host\tBrand 500\t560.700\t3\t12", [29]),
        ("Host ew 500-935 G4 560.700", [29]),
        ("Host AKG WMS 470 560.700 MHz -70 dBm 50 mW", [29]),
        ("Host, SKM 500, 560.700, Ch 2", [29]),
        ("Host SR 2050 560.700 (Ch 29)", [29]),
        ("Name\tModel\tBand\tFreq (MHz)\nHost\tBrand 500\t470-534 MHz\t563", [29]),
        ("Mic 1 - 476.325\nMic 2 - 560.700", [15, 29]),
        ("HH 1-476.325, Lav 12-560.700", [15, 29]),
        ("Ch 29 - 560700", [29]),
        ("HH1:476.325, HH2:560.700", [15, 29]),
        ("1) 476.325 2) 560.700", [15, 29]),
        ("476.325 w/ lav, 560.700 V", [15, 29]),
        ("476 up to 488", [15, 16]),
        ("476 → 488 MHz", [15, 16]),
        ("476 (ch 15) - 488 (ch 16)", [15, 16]),
        ("476,325,000", [15]),
        ("Host G50 (470-534 MHz) 476.325", [15]),
        ("Host S/N 512345 560.700", [29]),
        ("Host 560.700\nCreated on Mar 5, 2027 at 10:30 by 212-555-0100", [29]),
        ("High hat 476.325\nLow tom 560.700", [15, 29]),
        (MANAGER_LIST, [15, 29]),
        (WORKBENCH_REPORT, [15, 29, 34]),
    ],
)
def test_frequencies_give_their_channels_and_no_others(typed, channels):
    assert read_frequencies(typed).channels == list(channels)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("610.5", "channel 37"),
        ("608-614", "channel 37"),
        ("2400.0", "no TV channel"),
        ("518,542", "one frequency or two"),
        ("518,200,542,500", "one frequency or two"),
        ("608-470", "from a lower frequency"),
        ("470-82", "from a lower frequency"),
        ("470-494-518", "Not understood"),
        ("476.325 and up", "Not understood"),
        ("476.325 -", "Not understood"),
        ("476.325 +/- 6", "Not understood"),
        ("476.325, 5l8.200", "5l8.200"),
        ("476.325, 518.2OO", "518.2OO"),
        ("476.325, 518.200.1", "518.200.1"),
        ("476.325, 560.700, spare", "spare"),
        ("476.325\nMic 2 TBD\n560.700", "Mic 2 TBD"),
        ("476.325, 22", "“22”"),
        ("476.325, Ch 26", "Ch 26"),
        ("Ch 26\n476.325", "Ch 26"),
        ("518 200", "Not understood"),
        ("476.325 and ch 26", "ch 26"),
        ("476.325, channels 30-32", "channels 30-32"),
        ("476.325, S42.875", "S42.875"),
        ("up to 608", "Not understood"),
        ("560 MHz or higher", "Not understood"),
        ("Pack 101 - 518.200", "may not be a range"),
        ("542-875", "may not be a range"),
        ("Low: 470\nHigh: 608", "may not be a range"),
        ("Lead 479, Host 560.700", "part of a name"),
        ("Lead 476.325, Host 5607", "5607"),
        ("Name,Frequency\nLead,476.325\nHost,ask", "ask"),
    ],
)
def test_what_is_left_over_or_unclear_is_refused_by_name(typed, cause):
    with pytest.raises(UnreadableError, match=cause):
        read_frequencies(typed)


def test_every_bad_value_is_named_at_once():
    bad = ["610.5", "2400.1", "999.9", "5l8.2", "608-470"]
    with pytest.raises(UnreadableError) as refusal:
        read_frequencies(", ".join(["476.325", *bad]))
    assert [each for each in bad if f"“{each}”" in str(refusal.value)] == bad


def test_what_a_report_has_besides_microphones_is_said():
    assert "“Blocked” is a band" in read_frequencies(MANAGER_LIST).notes[0]
    assert "lists settings" in read_frequencies(WORKBENCH_REPORT).notes[0]


def test_each_frequency_is_one_microphone_and_a_range_is_none():
    assert read_frequencies("476.3, 477.1, 560.7, 470-476").microphones == {15: 2, 29: 1}


@pytest.mark.parametrize(
    ("typed", "channels"),
    [
        ("Ch 21, 23-25 and 36 to 38", [21, 23, 24, 25, 36, 38]),
        ("470-482 MHz", [14, 15]),
        ("22, 560.700", [22, 29]),
        ("Mic 2 560.700", [29]),
    ],
)
def test_a_list_of_channels_may_have_frequencies(typed, channels):
    assert read_channels(typed) == channels


def test_a_channel_may_be_given_by_its_frequency():
    assert read_channel("566-572 MHz") == 30
    with pytest.raises(UnreadableError, match="not one channel"):
        read_channel("566-578 MHz")
    with pytest.raises(UnreadableError, match="“201”, “x”"):
        read_channels("22, 201, x")


def test_channels_are_described_in_runs_that_are_unbroken_in_frequency():
    described = describe_channels([13, 14, 15, 16, 22])
    assert described == "13 (210–216 MHz), 14–16 (470–488 MHz), 22 (518–524 MHz)"
