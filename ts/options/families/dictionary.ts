// Options of train, reconstruct and analyze.
import { family } from "../family";
import { integer, numbers } from "../kinds";
import { TOOLKIT_DICTIONARY } from "./toolkit";

export const DICTIONARY = family(
  "Dictionaries and analysis",
  {
    atoms: integer("atoms learned from all speech together", 1, 4096),
    ...TOOLKIT_DICTIONARY.options,
    betas: numbers("learn at each of these betas, and keep the one that rebuilds the speech best", 0, 2),
    griffinLim: integer("iterations of Griffin-Lim; 0 keeps the original phase", 0, 1000),
    subset: integer("also choose this many angles that differ most", 2, 3600),
  },
  {
    atoms: 32,
    griffinLim: 0,
    ...TOOLKIT_DICTIONARY.defaults,
  },
);
