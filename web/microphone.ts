import { byId, html, say } from "./dom";
import { attempt, dismiss, notify, report, Trouble } from "./notices";

/** Each of these changes the spectral cues, which are all that tells the direction. */
const PROCESSING = {
  echoCancellation: "echo cancelling",
  noiseSuppression: "noise suppression",
  autoGainControl: "automatic gain",
  voiceIsolation: "voice isolation",
};
const REFUSALS: Record<string, string> = {
  NotAllowedError:
    "The microphone was refused. Allow it for this page, with the icon in the address bar, and turn it on again.",
  NotFoundError: "No microphone was found. Plug one in, and turn it on again.",
  OverconstrainedError: "That microphone is gone. Plug it in, or choose another.",
  NotReadableError: "The microphone cannot be opened. Another program may be using it.",
};
/** Decibels by which the meter falls with each block. */
const METER_FALL = 0.6;
/** What Web Audio must support. */
const MOST_CHANNELS = 32;

/** Interleaved, if the microphone has several channels. */
export type Block = Float32Array<ArrayBuffer>;

/** A browser may give a microphone another id in each session, and two may share a label. */
export interface InputDevice {
  deviceId: string;
  label: string;
}

const REMEMBERED = "microphone";

function remembered(): InputDevice | undefined {
  try {
    return JSON.parse(localStorage.getItem(REMEMBERED) ?? "null") ?? undefined;
  } catch {
    return undefined;
  }
}

export interface Listener {
  block(samples: Block): void;
  /** It was unplugged, or another one was chosen. */
  lost(): void;
}

export function peakDb(samples: Float32Array): number {
  return 20 * Math.log10(samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 1e-6));
}

async function inputDevices(): Promise<InputDevice[]> {
  return (await navigator.mediaDevices.enumerateDevices()).filter(({ kind }) => kind === "audioinput");
}

class Microphone extends EventTarget {
  readonly listeners = new Set<Listener>();
  channels = 1;
  #context: AudioContext | undefined;
  #stream: MediaStream | undefined;
  #opening: Promise<unknown> = Promise.resolve();

  get isOn(): boolean {
    return this.#stream !== undefined;
  }

  /** The one that was chosen last, if it is there. The context plays too, so both run on one clock. */
  open(): Promise<AudioContext> {
    return this.#inTurn(async () => {
      if (this.#context) return this.#context;
      const wanted = remembered();
      if (wanted && (await this.#find(wanted))) return this.#context!;
      const context = this.#context ?? (await this.#start(undefined));
      if (wanted)
        notify("microphone", `${wanted.label} is not plugged in, so ${this.device?.label} is used.`, "caution");
      return context;
    });
  }

  /** Says whether it is there. If so, it is remembered. */
  switchTo(wanted: InputDevice): Promise<boolean> {
    return this.#inTurn(async () => {
      const isThere = await this.#find(wanted);
      try {
        if (isThere) localStorage.setItem(REMEMBERED, JSON.stringify(this.device));
      } catch {
        // A browser that stores nothing starts with its default.
      }
      return isThere;
    });
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.#opening.then(work);
    this.#opening = done.catch(() => {});
    return done;
  }

  /** Until some microphone is open, a browser may list none. */
  async #find(wanted: InputDevice): Promise<boolean> {
    const listed = async (): Promise<InputDevice | undefined> => {
      const inputs = await inputDevices();
      const isNamed = ({ label }: InputDevice): boolean => label === wanted.label;
      return inputs.find((input) => input.deviceId === wanted.deviceId && isNamed(input)) ?? inputs.find(isNamed);
    };
    if (!this.isOn && !(await listed())) await this.#start(undefined);
    const found = await listed();
    if (found && found.deviceId !== this.device?.deviceId) await this.#start(found.deviceId);
    return found !== undefined || this.device?.label === wanted.label;
  }

  async #start(deviceId: string | undefined): Promise<AudioContext> {
    this.#close();
    const plain = Object.fromEntries(Object.keys(PROCESSING).map((name) => [name, false]));
    const audio = {
      ...plain,
      channelCount: { ideal: MOST_CHANNELS },
      ...(deviceId && { deviceId: { exact: deviceId } }),
    };
    const stream = await navigator.mediaDevices.getUserMedia({ audio }).catch((error: Error) => {
      throw new Trouble("microphone", REFUSALS[error.name] ?? `The microphone cannot be opened: ${error.message}`);
    });
    const [context, track] = [new AudioContext(), stream.getAudioTracks()[0]!];
    [this.#context, this.#stream] = [context, stream];
    try {
      await context.audioWorklet.addModule("capture.js");
    } catch {
      this.#close();
      throw new Trouble(
        "engine",
        "The page's server does not answer. If it is nmf-localizer serve, run that again, and open its new address.",
      );
    }
    this.channels = Math.min(track.getSettings().channelCount ?? 1, MOST_CHANNELS);
    const capture = new AudioWorkletNode(context, "capture", {
      channelCount: this.channels,
      channelCountMode: "explicit",
      channelInterpretation: "discrete",
      outputChannelCount: [1],
    });
    capture.port.addEventListener("message", ({ data }: MessageEvent<Block>) => {
      if (this.#context === context) for (const listener of this.listeners) listener.block(data);
    });
    capture.port.start();
    context.createMediaStreamSource(stream).connect(capture).connect(context.destination);
    track.addEventListener("ended", () => {
      this.#close();
      notify(
        "microphone",
        "The microphone was unplugged. Plug it in, and turn it on again. What was recorded is kept.",
      );
    });
    dismiss("microphone");
    warnOfProcessing(track);
    this.dispatchEvent(new Event("change"));
    return context;
  }

  get device(): InputDevice | undefined {
    const track = this.#stream?.getAudioTracks()[0];
    return track && { deviceId: track.getSettings().deviceId ?? "", label: track.label };
  }

  #close(): void {
    if (!this.#stream) return;
    for (const track of this.#stream.getTracks()) track.stop();
    void this.#context?.close();
    this.#stream = this.#context = undefined;
    for (const listener of this.listeners) listener.lost();
    this.dispatchEvent(new Event("change"));
  }
}

function warnOfProcessing(track: MediaStreamTrack): void {
  const settings: Record<string, unknown> = { ...track.getSettings() };
  const kept = Object.entries(PROCESSING).flatMap(([name, words]) => (settings[name] ? words : []));
  const { sampleRate = Infinity } = track.getSettings();
  if (kept.length > 0)
    notify(
      "processing",
      `The browser keeps ${kept.join(" and ")} on, so angles will be poor. Try another browser or microphone.`,
      "caution",
    );
  else if (sampleRate < 16_000)
    notify(
      "processing",
      `This microphone runs at ${sampleRate} Hz, as headsets do, and directions need 16000 or more.`,
      "caution",
    );
  else dismiss("processing");
}

export const microphone = new Microphone();

export function showMicrophone(): void {
  const [choice, meter] = [byId<HTMLSelectElement>("microphones"), byId<HTMLMeterElement>("level")];
  let inputs: InputDevice[] = [];
  const refresh = async (): Promise<void> => {
    const hadFocus = document.activeElement === byId("microphone-on");
    byId("microphone-on").hidden = microphone.isOn;
    byId("microphone-choice").hidden = !microphone.isOn;
    byId("all-channels-choice").hidden = microphone.channels < 2;
    if (hadFocus && microphone.isOn) choice.focus();
    inputs = await inputDevices();
    choice.replaceChildren(
      ...inputs.map(({ deviceId, label }) => html("option", { value: deviceId }, label || "Microphone")),
    );
    choice.value = microphone.device?.deviceId ?? choice.value;
  };
  for (const [source, event] of [
    [microphone, "change"],
    [navigator.mediaDevices, "devicechange"],
  ] as const)
    source.addEventListener(event, () => void refresh().catch(report));
  byId("microphone-on").addEventListener(
    "click",
    attempt(() => microphone.open()),
  );
  choice.addEventListener(
    "change",
    attempt(() => microphone.switchTo(inputs[choice.selectedIndex]!)),
  );
  microphone.listeners.add({
    block(samples) {
      meter.value = Math.max(peakDb(samples), meter.value - METER_FALL);
      say(
        byId("level-text"),
        meter.value > -0.5 ? "clipping" : meter.value <= meter.min ? "silent" : `${3 * Math.round(meter.value / 3)} dB`,
      );
    },
    lost() {
      meter.value = meter.min;
      say(byId("level-text"), "off");
    },
  });
}
