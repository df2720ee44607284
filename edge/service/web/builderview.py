"""What the page shows a builder: the choice of radar, the picture for aiming, and the tests."""

from typing import Any

from edge.box import offered
from edge.box.aiming import Curve, Sight, forecast_m, sight_of
from edge.box.plugged import plugged_in
from edge.box.selftest import Check
from edge.config import DEVICES, Config, RadarName, table_of
from edge.detect.step6_verdict.depth import medium_of
from edge.service.builder import BuilderControls
from edge.service.loop import Service
from edge.service.web.protocol import (
    BuilderView,
    FormField,
    Graph,
    OfferedPreset,
    OfferedRadar,
    ShownCheck,
)
from edge.words import Words, joined, sentence
from edge.words.refusal import IN_MHZ, label_of, with_labels
from hw import Block
from hw.profile import LIGHT_M_S
from hw.tables import about_each, choices_of, type_of, unit_of
from hw.vna.presets import PRESETS, WALL_M, PresetName

RANGE_TICKS, FREQUENCY_TICKS = 5, 3
MAIN_CHECKS = ("strength", "depth", "limit")


def view_of(builder: BuilderControls, service: Service) -> BuilderView:
    config, chosen = builder.choices.config, builder.choices.chosen
    plugged = plugged_in(config)
    names = dict.fromkeys([*plugged, config.radar.name, *offered.RADARS])
    recent = builder.recent
    sight = sight_of(recent[0], Block.of_frames(list(recent[1]))) if recent else None
    return BuilderView(
        found=_of_what_is_found(plugged, service),
        in_use=_in_use(config),
        radar=config.radar.name,
        radars=[_offered(name, name in plugged) for name in names],
        fields=[
            _field(config, table, key)
            for table, keys in offered.OFFERED.items()
            for key in keys
            if table != "radar"
        ],
        can_undo=chosen.before is not None,
        can_forget=bool(chosen.now or builder.choices.trouble),
        echoes=_graph(sight.echoes, sight.noise_db, is_range=True) if sight else None,
        s21=_graph(sight.s21, None, is_range=False) if sight and sight.s21 else None,
        aim=_of_the_aim(sight, service) if sight else [],
        is_testing=builder.test is not None,
        testing=_of_the_test(builder),
        checks=list(map(_shown, builder.checks)),
        outputs=_of_the_outputs(builder, service),
    )


def _name_of(radar: RadarName) -> str:
    kind = "mock" if radar.startswith("mock") else "nanovna" if radar == "litevna" else radar
    return Words(f"radar.{kind}")


def _of_what_is_found(plugged: list[RadarName], service: Service) -> str:
    if plugged:
        found = Words("builder.plugged_in", radars=list(map(_name_of, plugged)))
        return joined("sentences", (found, "nanovna" in plugged and Words("builder.never_silent")))
    is_sending_frames = service.config.radar.is_real and service.detector is not None
    return "" if is_sending_frames else Words("builder.nothing_plugged_in")


def _band(start_hz: float, stop_hz: float, power_dbm: float | None) -> str:
    band = Words("builder.band", start=start_hz / 1e6, stop=stop_hz / 1e6)
    return joined("list", (band, power_dbm is not None and f"{power_dbm:g} dBm"))


def _in_use(config: Config) -> str:
    name, vna = config.radar.name, config.vna
    if table_of(name) != "vna" or not (vna.start_hz and vna.stop_hz):
        return _name_of(name)
    power_dbm = vna.power_dbm if name.endswith("librevna") else None
    return joined("list", (_name_of(name), _band(vna.start_hz, vna.stop_hz, power_dbm)))


def _offered(name: RadarName, is_plugged_in: bool) -> OfferedRadar:
    table, is_real = table_of(name), name in DEVICES
    is_nanovna = table == "vna" and not name.endswith("librevna")
    law = [Words("builder.law"), is_nanovna and Words("builder.never_silent")]
    return OfferedRadar(
        name=name,
        label=_name_of(name),
        is_plugged_in=is_plugged_in,
        table=table,
        law=joined("sentences", law) if is_real else "",
        presets=[_preset(one, is_nanovna) for one in ("rubble", "wall")] if table == "vna" else [],
    )


def _preset(name: PresetName, is_nanovna: bool) -> OfferedPreset:
    """A NanoVNA is not asked which model it is, so its depths are those of all the models."""
    preset = PRESETS[name]
    depths = [one for model, one in preset.depths.items() if (model != "librevna") == is_nanovna]
    damp, wall = (_span(min(column), max(column)) for column in zip(*depths, strict=True))
    power_dbm = None if is_nanovna else preset.power_dbm
    reach = Words("builder.depth", damp=damp, wall=wall, thickness_m=WALL_M)
    antennas = Words("builder.antennas", width_m=LIGHT_M_S / preset.start_hz / 2)
    return OfferedPreset(
        name=name,
        label=joined(
            "list", (Words(f"preset.{name}"), _band(preset.start_hz, preset.stop_hz, power_dbm))
        ),
        about=joined("sentences", (reach, antennas)),
        values={"start_hz": preset.start_hz, "stop_hz": preset.stop_hz, "power_dbm": power_dbm},
    )


def _span(least_m: float, most_m: float) -> str:
    if least_m == most_m:
        return Words("phrase.depth", depth_m=most_m)
    return Words("builder.between", least_m=least_m, most_m=most_m)


def _field(config: Config, table: str, key: str) -> FormField:
    settings = getattr(config, table)
    kind, about = type(settings), about_each(settings)[key]
    choices: tuple[Any, ...] = choices_of(kind, key)
    return FormField(
        table=table,
        key=key,
        label=label_of(key),
        kind="choice" if choices else type_of(kind, key).__name__,
        unit="MHz" if key in IN_MHZ else unit_of(key),
        choices=list(choices),
        limits=list(about.limits or ()),
        help=about.help,
        value=getattr(settings, key),
    )


def _graph(curve: Curve, noise_db: float | None, is_range: bool) -> Graph:
    steps = (RANGE_TICKS if is_range else FREQUENCY_TICKS) - 1
    places = [curve.first + (curve.last - curve.first) * k / steps for k in range(steps + 1)]
    ticks: list[str] = [
        Words("phrase.length", length_m=place) if is_range else f"{place / 1e6:.0f} MHz"
        for place in places
    ]
    return Graph(decibels=curve.decibels, noise_db=noise_db, ticks=ticks)


def _of_the_aim(sight: Sight, service: Service) -> list[str]:
    if sight.direct_db is None:
        loudest_db = max(sight.echoes.decibels)
        echo = Words("builder.strongest", decibels=loudest_db, range_m=sight.strongest_m)
    else:
        echo = Words("builder.direct_wave", decibels=sight.direct_db)
    return [echo, Words("builder.noise", decibels=sight.noise_db), _of_the_depth(service)]


def _of_the_depth(service: Service) -> str:
    detector = service.detector
    if detector and detector.profile.strength_db is None:
        return Words("builder.no_strength")
    if detector is None or (depth_m := forecast_m(detector.finding)) is None:
        return Words("builder.no_forecast")
    through = Words(f"through.{medium_of(detector.settings)}")
    return Words("builder.forecast", depth_m=depth_m, through=through)


def _of_the_test(builder: BuilderControls) -> str:
    if test := builder.test:
        if not test.is_listening:
            return Words("builder.working")
        if test.person_m:
            return Words("builder.sit_down", distance_m=test.person_m, seconds=test.left_s)
        return Words("builder.keep_still", seconds=test.left_s)
    config, baseline = builder.choices.config, builder.baseline
    has_failed = not all(check.ok for check in builder.checks)
    if has_failed or config.radar.name in ("none", "replay"):
        return ""
    if not (baseline and baseline.is_current(config)):
        return Words("builder.untested")
    return Words("builder.tested" if baseline.strength_for(config) is None else "builder.measured")


def _of_the_outputs(builder: BuilderControls, service: Service) -> str:
    if service.signals.is_testing and service.signals.indicator.is_real:
        return Words("builder.watch")
    if (check := builder.outputs) is None:
        return ""
    is_seen = check.ok and service.signals.indicator.is_real
    return joined("sentences", (sentence(check.finding), is_seen and Words("builder.seen")))


def _shown(check: Check) -> ShownCheck:
    mend = check.mend if not check.ok else ""
    return ShownCheck(
        name=Words(f"check.{check.name.replace(' ', '_')}"),
        ok=bool(check.ok),
        is_main=check.name in MAIN_CHECKS,
        words=joined(
            "sentences", (sentence(with_labels(one)) for one in (check.finding, mend) if one)
        ),
    )
