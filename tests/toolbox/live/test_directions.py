"""The lines that say where the beam points. test_cards.py runs them through the command."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import nfbf as nf
from benchmarks import meetings
from nfbf.live.directions import Directions
from nfbf.sources.tracking.following import Follower

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def test_a_reader_that_never_reads_holds_nothing_up_and_gets_whole_lines():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    directions = Directions("pipe")
    with directions.writing():
        for second in range(3600):  # far more than a pipe holds
            directions.report(second, (1, 90, -10), True)
    records = [json.loads(line) for line in os.read(reader, 1 << 20).splitlines()]
    os.close(reader)
    assert 0 < len(records) < 35990
    assert {each["azimuth_deg"] for each in records} == {350}


def test_an_older_file_stays_until_there_is_a_line():
    Path("old").write_text("older")
    with Directions("old").writing():
        pass
    assert Path("old").read_text() == "older"


def test_somebody_speaks_while_human_voices_sound_and_not_in_noise(data, rng):
    meeting = meetings.meeting(nf.load_array("respeaker4"), data, 1, seconds=15, talkers=2)
    noise = 0.05 * meeting.x.std() * rng.standard_normal((3 * 16000, 4))
    follower, speaking = Follower(meeting.array, 16000), []
    for tenth in np.split(np.vstack([meeting.x, noise]), 180):
        follower.hear(tenth)
        speaking.append(follower.is_speaking)
    powers = np.sum(meeting.clean.reshape(-1, 150, 1600) ** 2, axis=(0, 2))
    assert np.mean(np.array(speaking[:150])[powers > 0.1 * powers.mean()]) > 0.9
    assert not any(speaking[156:])
