"""`lifesign simulate`."""

import argparse
from dataclasses import replace
from pathlib import Path

from edge.box.devices import MOCK_SCENE, simulator_of
from edge.cli import options as shared
from edge.cli.table import table
from edge.formats import npz
from edge.formats.limits import check_size
from edge.formats.sitefile import Site, StationEntry, save_site
from edge.readers.traces import load_world
from edge.study.progress import with_progress
from hw import InputError
from hw.mock import Scene
from hw.mock.physical import PhysicalScene, PhysicalSite
from hw.mock.site import Pile


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scene", nargs="?", type=Path, metavar="SCENE", help="TOML; default: a person behind a wall"
    )
    shared.add_output(parser, "the .npz to write, or the folder for a site")
    parser.add_argument(
        "--seconds", type=shared.number(1, 1e9), metavar="N", help="the recording's length"
    )
    parser.add_argument("--seed", type=shared.number(0, 2**63, int), metavar="N")


def run(options: argparse.Namespace) -> int:
    world = load_world(options.scene) if options.scene else MOCK_SCENE
    given = {n: value for n in ("seconds", "seed") if (value := getattr(options, n)) is not None}
    world = replace(world, **given)
    if isinstance(world, Scene):
        shared.check_output(options.output, options.force)
        _write(world, options.output)
    else:
        _write_site(world, options.output, options.force)
    return 0


def _write_site(pile: Pile | PhysicalSite, folder: Path, force: bool) -> None:
    if folder.exists() and not (folder.is_dir() and (force or not any(folder.iterdir()))):
        raise InputError(f"{folder} exists: choose a new folder, or give --force")
    entries = tuple(
        StationEntry(name=spot.name, position_m=spot.position_m, recording=Path(f"station-{k}.npz"))
        for k, spot in enumerate(pile.stations, 1)
    )
    scenes = [pile.scene_at(entry.name) for entry in entries]
    folder.mkdir(exist_ok=True)
    for entry, scene in zip(entries, scenes, strict=True):
        _write(scene, folder / str(entry.recording))
    if isinstance(pile, Pile):
        site = Site(permittivity=pile.permittivity, together=pile.together, station=entries)
    else:
        site = Site(rubble=pile.rubble or Site.rubble, station=entries)
    save_site(folder / "site.toml", site)
    print(f"{folder / 'site.toml'}: {len(entries)} stations, for lifesign locate")


def _write(scene: Scene | PhysicalScene, path: Path) -> None:
    profile = (simulator := simulator_of(scene)).profile
    size = scene.seconds * profile.frame_rate_hz * profile.samples * (8 if profile.iq else 4)
    check_size(int(size), "the file would hold")
    if not (count := simulator.frame_count()):
        raise InputError("the scene delivers no frames: shorten its outages")
    truth = simulator.truth()
    npz.write(path, profile, with_progress("simulating", simulator.blocks(), count), count, truth)
    print(f"{path}: {count} frames of {profile.samples} samples, {scene.seconds:g} s")
    if truth["people"]:
        heads = ("range m", "shows at m", "breaths/min", "heart/min", "strength dB")
        print(table(heads, (list(person.values()) for person in truth["people"])))
