"""Exports a project from Ardour 7, headless, with Learn and Iterations automated, and checks the result."""

import os
import shutil
import subprocess
import tempfile
import xml.etree.ElementTree as xml
from pathlib import Path

import numpy as np
import soundfile as sf

from host_check import RATE, VST3, Signal, denoise, noisy_take, null, read, require

LIBRARY = Path("/usr/lib/ardour7")
URL_OPTIONS = ("linux-pingback-url", "osx-pingback-url", "windows-pingback-url", "updates-url", "resource-index-url")


def prepare_home(home: Path) -> dict[str, str]:
    """A home folder with the plugin installed, in which Ardour calls no server."""
    shutil.copytree(VST3, home / ".vst3" / VST3.name)
    settings = home / ".config" / "ardour7"
    settings.mkdir(parents=True)
    options = "".join(f'<Option name="{name}" value=""/>' for name in URL_OPTIONS)
    (settings / "config").write_text(f"<Ardour><Config>{options}</Config></Ardour>")
    return {
        "HOME": str(home),
        "PATH": os.environ["PATH"],
        "LD_LIBRARY_PATH": os.pathsep.join(filter(None, [str(LIBRARY), os.environ.get("LD_LIBRARY_PATH")])),
        "KALMER_PROJECT": str(home / "take"),
    }


def add_take(project: Path, source: Path, length: int) -> None:
    """Puts the take on the track and turns the automation on, which Ardour's scripts cannot do without its window."""
    tree = xml.parse(project / "take.ardour")

    def child(path: str, tag: str, attributes: dict[str, str]) -> None:
        parent = tree.find(path)
        assert parent is not None, path
        xml.SubElement(parent, tag, attributes)

    shutil.copy(source, project / "interchange" / "take" / "audiofiles")
    span = f"a{length * int(tree.findall('.//TempoMap')[0].attrib['superclocks-per-second']) // RATE}"
    child(
        "Sources",
        "Source",
        {"name": source.name, "type": "audio", "flags": "", "id": "900001", "channel": "0", "origin": ""},
    )
    region = {"name": "take", "id": "900002", "type": "audio", "start": "a0", "length": f"{span}@a0", "channels": "1"}
    fades = {"fade-in-active": "0", "fade-out-active": "0"}
    child("Playlists/Playlist", "Region", region | fades | {"source-0": "900001", "master-source-0": "900001"})
    child(
        "Locations",
        "Location",
        {"id": "900003", "name": "session", "start": "a0", "end": span, "flags": "IsSessionRange", "locked": "0"},
    )
    for automation in tree.iterfind(".//Processor[@type='vst3']//AutomationList[events]"):
        automation.set("state", "Play")
    tree.write(project / "take.ardour")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        environment = prepare_home(home)
        source = noisy_take(home)

        def run(*command: str | Path) -> None:
            result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120, check=False)
            if result.returncode:
                raise SystemExit(f"{command[0]} failed:\n{result.stdout}{result.stderr}")

        def export(name: str) -> Signal:
            run("ardour7-export", "-b", "float", "-o", home / name, home / "take", "take")
            return read(home / name)[:, 0]

        # Two seconds of the take's own noise to learn from, then the take. A profile of other noise would be set aside.
        take = np.concatenate([np.resize(read(source)[: RATE * 9 // 10], 2 * RATE), read(source)]).astype(np.float32)
        sf.write(source, take, RATE, "FLOAT")
        # The scanner's cache counts only if it is newer than the plugin.
        for path in (home / ".vst3").rglob("*"):
            os.utime(path, (1e9, 1e9))
        run(LIBRARY / "ardour-vst3-scanner", home / ".vst3" / VST3.name)
        run("ardour7-lua", Path(__file__).with_name("ardour_project.lua"))
        add_take(home / "take", source, len(take))
        output = export("first.wav")
        second = export("second.wav")

        require("two exports are the same", np.array_equal(output, second), null(output, second))
        early = slice(2 * RATE, 4 * RATE)
        middle = slice(5 * RATE, 15 * RATE // 2)
        late = slice(9 * RATE, len(take))
        pause = slice(RATE, 2 * RATE)
        fall = float(10 * np.log10(np.sum(output[pause] ** 2) / np.sum(take[pause] ** 2)))
        require("the noise falls", fall < -25, fall)
        if len(output) != len(take):
            raise SystemExit(f"FAIL: {len(take)} samples became {len(output)}")
        learned = {count: denoise(source, "--learn", "0.5-1.5", "--iterations", str(count)) for count in (1, 3)}
        for part, count, other in ((early, 3, 1), (middle, 1, 3)):
            unlearned = denoise(source, "--iterations", str(count))
            depth, *wrong = (
                null(reference[part], output[part]) for reference in (learned[count], learned[other], unlearned)
            )
            # Ardour moves a stepped control at the edge of a block, so Learn hears slightly other frames.
            require(
                f"it lines up with the command at {count} iterations after Learn",
                depth < min(-55, min(wrong) - 6),
                depth,
            )
        # Iterations that start late have another past than the command's, so their null is not as deep.
        three, one = (null(learned[count][late], output[late]) for count in (3, 1))
        require("it comes back to 3 iterations", three < min(-35, one - 6), three)


if __name__ == "__main__":
    main()
