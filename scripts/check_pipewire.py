"""Plays a noisy voice through a private PipeWire with the documented file, and records the virtual microphone."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from host_check import RATE, TARGET, Signal, denoise, noisy_take, null, read, require

MICROPHONE_FILE = TARGET.parent / "docs" / "kalmer-microphone.conf"
PATIENCE_SECONDS = 20
# A machine without real-time priority needs long blocks.
SERVER_PROPERTIES = """
context.properties = {
    default.clock.quantum = 2048
    default.clock.min-quantum = 2048
    support.dbus = false
}
"""


@contextmanager
def running(*command: str | Path) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


def wait_until(what: str, is_done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_done():
        if time.monotonic() > deadline:
            raise SystemExit(f"FAIL: gave up waiting for {what}")
        time.sleep(0.1)


def nodes() -> dict[str, int]:
    """Each node's number, by its name."""
    objects = json.loads(subprocess.run(["pw-dump"], capture_output=True, check=True).stdout)
    found = (item for item in objects if item.get("type", "").endswith(":Node"))
    return {item["info"]["props"]["node.name"]: item["id"] for item in found}


def make_ports(name: str, direction: str) -> None:
    """Does what a session manager would."""
    wait_until(name, lambda: name in nodes())
    layout = f"{{ mediaType: audio, mediaSubtype: raw, format: F32P, rate: {RATE}, channels: 1, position: [ MONO ] }}"
    setting = f"{{ direction: {direction}, mode: dsp, format: {layout} }}"
    subprocess.run(["pw-cli", "set-param", str(nodes()[name]), "PortConfig", setting], check=True, capture_output=True)


def link(output: str, port: str, target: str) -> None:
    make_ports(output, "Output")
    make_ports(target, "Input")
    command = ["pw-link", f"{output}:{port}", f"{target}:input_MONO"]
    wait_until(f"a link to {target}", lambda: subprocess.run(command, capture_output=True, check=False).returncode == 0)


def record_microphone(source: Path, folder: Path) -> Signal:
    settings = folder / "pipewire" / "pipewire.conf.d"
    settings.mkdir(parents=True)
    (settings / "check.conf").write_text(SERVER_PROPERTIES)
    os.environ.pop("PIPEWIRE_REMOTE", None)
    os.environ.update(dict.fromkeys(("XDG_RUNTIME_DIR", "PIPEWIRE_RUNTIME_DIR", "XDG_CONFIG_HOME"), str(folder)))
    os.environ["LADSPA_PATH"] = str(TARGET / "bundled")
    recording = folder / "microphone.wav"
    with ExitStack() as stack:
        stack.enter_context(running("pipewire"))
        wait_until("the server", (folder / "pipewire-0").exists)
        stack.enter_context(running("pipewire", "-c", MICROPHONE_FILE))
        mono = ("--channels=1", "--format=f32", f"--rate={RATE}")
        stack.enter_context(running("pw-record", "--target=0", "-P", "{ node.name = recorder }", *mono, recording))
        link("kalmer_microphone", "capture_MONO", "recorder")
        player = stack.enter_context(running("pw-play", "--target=0", "-P", "{ node.name = player }", source))
        link("player", "output_MONO", "kalmer_input")
        player.wait(PATIENCE_SECONDS)
    return read(recording)


def aligned(recording: Signal, reference: Signal) -> Signal:
    length = len(recording) + len(reference)
    likeness = np.fft.irfft(np.fft.rfft(recording, length) * np.fft.rfft(reference, length).conj())
    return recording[int(np.argmax(likeness)) :][: len(reference)]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = noisy_take(folder)
        # The player may drop its last block.
        expected = denoise(source, "--mode", "live")[: 5 * RATE]
        noisy = read(source)[: len(expected)]
        heard = aligned(record_microphone(source, folder), expected)
    depth = null(expected, heard)
    require("the virtual microphone against the command", depth < -80, depth)
    quietest = [float(np.mean(signal.reshape(-1, RATE // 10) ** 2, axis=1).min()) for signal in (heard, noisy)]
    fall = float(10 * np.log10(quietest[1] / quietest[0]))
    require("the fall of the noise in a pause", fall > 20, fall)


if __name__ == "__main__":
    main()
