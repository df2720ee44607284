// The phone sounds and vibrates. A browser allows that only after a tap, so it starts switched off.
// Each pattern is milliseconds on and off in turn, as on the box's own buzzer.
const ALERTS = {found: {hertz: 1760, pattern: [150, 100, 150, 100, 150]}, stopped: {hertz: 880, pattern: [900, 250, 900]}};
let speaker = null, known = null;

function sound({hertz, pattern}) {
  if (!speaker) return;
  navigator.vibrate?.(pattern);
  speaker.resume();
  let start = speaker.currentTime;
  pattern.forEach((milliseconds, k) => {
    const end = start + milliseconds / 1000;
    if (k % 2 === 0) {
      const tone = new OscillatorNode(speaker, {type: "square", frequency: hertz});
      tone.connect(speaker.destination);
      tone.start(start);
      tone.stop(end);
    }
    start = end;
  });
}

// Takes keys for those who breathe and for those who have stopped. What the page first sees is no news.
function noteFinds(breathing, stopped) {
  if (known && stopped.some(key => !known.stopped.has(key))) sound(ALERTS.stopped);
  else if (known && breathing.some(key => !known.breathing.has(key))) sound(ALERTS.found);
  known = {breathing: new Set([...known?.breathing ?? [], ...breathing, ...stopped]), stopped: new Set(stopped)};
}

function drawAlerts() {
  $("alerts").textContent = `Sound and vibrate: ${speaker ? "on" : "off"}`;
  $("alerts").classList.toggle("main", Boolean(speaker));
}

$("alerts").onclick = () => {
  speaker?.close();
  speaker = speaker ? null : new AudioContext();
  sound({...ALERTS.found, pattern: [150]});
  drawAlerts();
};
drawAlerts();
