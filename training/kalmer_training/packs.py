"""Packs a corpus into small files for a machine with no network, and unpacks it there.

A pack is a ZIP file of streams. Each stream holds a few minutes of recordings, one after another.
"""

import csv
import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

INDEX_FILE, SAMPLES_FILE = "index.tsv", "samples.i16"
PACK_BYTES = 50_000_000
STREAM_SECONDS = 300
# The rates that Opus knows, and libsndfile's compression levels for about 34, 42 and 56 kb/s.
OPUS_LEVELS = {16_000: 0.89, 24_000: 0.855, 48_000: 0.8}
# Opus rings for a while after a peak that reaches full scale.
HEADROOM = 0.7


class Stream(NamedTuple):
    """Recordings that are coded together, each as its start and its length in the file of samples."""

    opus_rate: int | None
    spans: list[tuple[int, int]]


def streams(corpus: Path) -> Iterator[Stream]:
    """A recording is coded as if it had the next rate that Opus knows. Impulse responses stay lossless."""
    waiting: dict[int | None, list[tuple[int, int]]] = defaultdict(list)
    with (corpus / INDEX_FILE).open(newline="", encoding="utf-8") as index:
        # A breath is a part of another recording.
        rows = [row for row in csv.DictReader(index, delimiter="\t") if row["kind"] != "breath"]
    for row in rows:
        next_rate = next((rate for rate in OPUS_LEVELS if rate >= int(row["rate"])), max(OPUS_LEVELS))
        opus_rate = None if row["kind"] == "room" else next_rate
        waiting[opus_rate].append((int(row["start"]), int(row["length"])))
        if sum(length for _, length in waiting[opus_rate]) > STREAM_SECONDS * next_rate:
            yield Stream(opus_rate, waiting.pop(opus_rate))
    yield from (Stream(opus_rate, spans) for opus_rate, spans in waiting.items())


def encode(corpus: Path, stream: Stream) -> bytes:
    stored = np.memmap(corpus / SAMPLES_FILE, "<i2", "r")
    samples = np.concatenate([stored[start : start + length] for start, length in stream.spans])
    scaled, coded = samples * np.float32(HEADROOM / 32_768), io.BytesIO()
    if stream.opus_rate is None:
        soundfile.write(coded, scaled, 48_000, "PCM_24", format="FLAC")
    else:
        level = OPUS_LEVELS[stream.opus_rate]
        soundfile.write(coded, scaled, stream.opus_rate, "OPUS", format="OGG", compression_level=level)
    return coded.getvalue()


def pack(corpus: Path, packs: Path) -> None:
    packs.mkdir(parents=True)
    with zipfile.ZipFile(packs / "000.zip", "x", zipfile.ZIP_DEFLATED) as archive:
        archive.write(corpus / INDEX_FILE, INDEX_FILE)
    all_streams, number = list(streams(corpus)), 0
    with ThreadPoolExecutor() as pool:
        for name, (stream, coded) in enumerate(zip(all_streams, pool.map(partial(encode, corpus), all_streams))):
            number += (packs / f"{number:03}.zip").stat().st_size + len(coded) > PACK_BYTES
            with zipfile.ZipFile(packs / f"{number:03}.zip", "a") as archive:
                archive.writestr(f"{name}.audio", coded)
                archive.writestr(f"{name}.json", json.dumps(stream.spans), zipfile.ZIP_DEFLATED)


def decode(corpus: Path, member: zipfile.Path) -> None:
    decoded = soundfile.read(io.BytesIO(member.read_bytes()), dtype="float32")[0]
    samples = (decoded * (32_768 / HEADROOM)).round().clip(-32_768, 32_767).astype("<i2")
    with (corpus / SAMPLES_FILE).open("r+b") as stored:
        for start, length in json.loads(zipfile.Path(member.root, f"{member.stem}.json").read_text()):
            stored.seek(2 * start)
            stored.write(samples[:length].tobytes())
            samples = samples[length:]


def unpack(packs: list[Path], corpus: Path) -> None:
    """The packs may come in any order, and in several calls."""
    corpus.mkdir(parents=True, exist_ok=True)
    (corpus / SAMPLES_FILE).touch()
    members = [member for path in packs for member in zipfile.Path(path).iterdir()]
    for member in members:
        if member.name == INDEX_FILE:
            (corpus / INDEX_FILE).write_bytes(member.read_bytes())
    with ThreadPoolExecutor() as pool:
        list(pool.map(partial(decode, corpus), (member for member in members if member.suffix == ".audio")))
