// CURRENNT's network.jsn as a list of our layers.
import { UsageError } from "../../core/errors";
import { type Context, warn } from "../../core/task";
import { toNumber } from "../../options/kinds";
import { type Layer, OBJECTIVES, type SequenceNetwork } from "../../options/networks";

interface Document {
  layers: readonly ({ type?: unknown; size?: unknown } | null)[];
  weights?: unknown;
}

const LAYERS: Record<string, Layer> = {
  feedforward_tanh: { type: "dense", activation: "tanh" },
  feedforward_logistic: { type: "dense", activation: "sigmoid" },
  feedforward_identity: { type: "dense", activation: "none" },
  softmax: { type: "dense", activation: "softmax" },
  lstm: { type: "lstm" },
  blstm: { type: "lstm", bidirectional: true },
};

/** Its layers have a size, where ours have units. */
export function isCurrennt(document: unknown): document is Document {
  const layers = (document as Partial<Document> | null)?.layers;
  return Array.isArray(layers) && layers.some((layer) => layer?.size !== undefined);
}

/** `inputs` are the sizes that its input layer may state: without the context, or with it. */
export function fromCurrennt(name: string, document: Document, inputs: number[], context: Context): SequenceNetwork {
  const all = document.layers.map((layer, index) => {
    const [type, size] = [String(layer?.type).trim().toLowerCase().slice(0, 40), toNumber(layer?.size) ?? 0];
    const refuse = (cause: string): Error => new UsageError(`${name} has a layer ${index + 1} that ${cause}`);
    if (!Number.isInteger(size) || size < 1 || size > 65_535) throw refuse("has no size from 1 to 65535");
    return { type, size, refuse };
  });
  const [first, last] = [all[0]!, all.at(-1)!];
  if (first.type !== "input") throw first.refuse("must be of the type input");
  if (!inputs.includes(first.size))
    throw first.refuse(`has the size ${first.size}, but the data has ${inputs[0]} features`);
  const objective = OBJECTIVES.find((known) => known === (last.type === "sse_mask" ? "wf" : last.type));
  if (!objective) throw last.refuse(`must be an objective: ${OBJECTIVES.join(", ")}`);
  const layers = all.slice(1, -1).map(({ type, size, refuse }) => {
    if (!Object.hasOwn(LAYERS, type))
      throw refuse(`has the type ${type}, and not one of ${Object.keys(LAYERS).join(", ")}`);
    if (type === "blstm" && size % 2 === 1) throw refuse("must have an even size, which its two directions share");
    return { ...LAYERS[type]!, units: type === "blstm" ? size / 2 : size };
  });
  if (document.weights !== undefined) warn(context, `${name} holds weights, which are not read: training starts anew`);
  return { objective, layers };
}
