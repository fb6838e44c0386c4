"""SeedLink through ObsPy's client, and files and folders that grow."""

import json
from contextlib import closing

import numpy as np
import pymseed

from driftline.records.streams.files import FileFeed
from driftline.records.streams.seedlink import SeedLinkFeed
from tests.support.seedlink import START, Server, records_of

CODES = ["XX.A..HNE", "XX.B.01.HNE", "XX.B.01.HNZ"]
COUNTS = np.random.default_rng(0).integers(-(10**6), 10**6, (2000, 3))
RECORDS = records_of(COUNTS, CODES, 0.01)


def joined(records):
    return b"".join(one.data for one in records)


def ends(packets):
    return sorted((round(one.start + one.dt * len(one.values), 2), one.code) for one in packets)


def expected(records):
    return sorted((round(one.end, 2), one.code) for one in records)


def drained(paths, places):
    """Read as a new run would, from the stored `places` on. Return the packets and the notices."""
    feed, packets, notices, more = FileFeed(paths, None, json.loads(json.dumps(places))), [], [], True
    while more:
        delivery = feed.read()
        places |= delivery.places
        packets, notices, more = packets + delivery.packets, notices + delivery.notices, delivery.more
    return packets, notices


def test_seedlink_gives_each_packet_once_through_cuts_and_restarts():
    wanted = [one for one in RECORDS if one.code in CODES[:2]]
    packets, places, codes = [], {}, set()
    with Server(RECORDS, cut=lambda: 9) as server:
        for count in (15, len(wanted)):
            with closing(SeedLinkFeed(server.address, CODES[:2], START, places)) as feed:
                for _ in range(500):
                    delivery = feed.read()
                    packets, places = packets + delivery.packets, places | delivery.places
                    codes |= {one.code for one in delivery.notices}
                    if len(packets) >= count:
                        break
    assert ends(packets) == expected(wanted) and server.cuts >= 3 and codes == {"stream-interrupted"}
    np.testing.assert_array_equal(np.hstack([p.values for p in packets if p.code == CODES[1]]), COUNTS[:, 1])


def test_a_station_that_the_server_lacks_is_told():
    with Server(RECORDS) as server, closing(SeedLinkFeed(server.address, ["XX.C..HNE"], None, {})) as feed:
        (notice,) = feed.read().notices
    assert server.address in notice.text and "no stations accepted" in notice.text


def test_a_half_written_record_waits_for_its_end(tmp_path):
    file, places, packets = tmp_path / "live.mseed", {}, []
    for size in (0, 30, 700, 5000, 512 * len(RECORDS)):
        file.write_bytes(joined(RECORDS)[:size])
        found, notices = drained([file], places)
        packets += found
        assert ends(packets) == expected(RECORDS[: size // 512]) and not notices


def test_files_of_a_folder_may_come_go_and_be_replaced(tmp_path):
    (tmp_path / "day").mkdir()
    (tmp_path / "notes.txt").write_text("not a record\n" * 100)
    (tmp_path / "day" / "1").write_bytes(joined(RECORDS[:10]) + bytes(4096))
    places = {}
    assert ends(drained([tmp_path], places)[0]) == expected(RECORDS[:10])
    (tmp_path / "day" / "1").write_bytes(joined(RECORDS[:12]) + bytes(3072))
    assert ends(drained([tmp_path], places)[0]) == expected(RECORDS[10:12])
    (tmp_path / "day" / "1").write_bytes(joined(RECORDS[12:40]))
    (tmp_path / "2").write_bytes(joined(RECORDS[40:42]) + b"\xff" * 512 + joined(RECORDS[42:]))
    packets, notices = drained([tmp_path], places)
    assert ends(packets) == expected(RECORDS[12:])
    assert [one.code for one in notices] == ["damaged-file"] and "byte 1024" in notices[0].text
    (tmp_path / "2").unlink()
    assert drained([tmp_path], places) == ([], []) and places[str((tmp_path / "2").resolve())] is None


def test_miniseed_3_grows_too(tmp_path):
    record = pymseed.MS3Record(reclen=512)
    record.sourceid, record.samprate, record.formatversion = "FDSN:XX_A__H_N_E", 100.0, 3
    record.set_starttime_str("2024-03-05T10:00:00Z")
    data, places, packets = b"".join(record.generate(COUNTS[:, 0].astype(np.int32), "i")), {}, []
    for size in (1000, len(data)):
        (tmp_path / "file").write_bytes(data[:size])
        packets += drained([tmp_path], places)[0]
    np.testing.assert_array_equal(np.hstack([one.values for one in packets]), COUNTS[:, 0])
