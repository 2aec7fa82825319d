// A protractor that turns with the device, so it serves a body that is larger than the sheet too. Units are millimetres.

/** Within the printable part of both A4 and Letter. */
const [WIDTH, HEIGHT] = [186, 250];
const RADIUS = 88;
const CENTRE = [WIDTH / 2, 122] as const;
/** More numbers than this would touch. */
const LEAST_DEGREES_APART = 5;

interface Mark {
  angle: number;
  chimes: number;
}

/** Counter-clockwise from the top. */
function at(angle: number, radius: number): [string, string] {
  const radians = (angle * Math.PI) / 180;
  return [(CENTRE[0] - radius * Math.sin(radians)).toFixed(3), (CENTRE[1] - radius * Math.cos(radians)).toFixed(3)];
}

function ray(angle: number, from: number, width: number, colour = "#000"): string {
  return `<path d="M${at(angle, from)}L${at(angle, RADIUS)}" stroke="${colour}" stroke-width="${width}"/>`;
}

function text(x: number | string, y: number | string, size: number, content: string, more = ""): string {
  return `<text x="${x}" y="${y}" font-size="${size}" ${more}>${content}</text>`;
}

function mark({ angle, chimes }: Mark, index: number, step: number): string {
  const isMain = index === 0 || chimes > 1;
  const [x, y] = at(angle, RADIUS - 16);
  const size = step < 10 ? 3 : 4.6;
  const style = `dy="${size / 3}" text-anchor="middle" font-weight="${isMain ? "bold" : "normal"}" transform="rotate(${-angle} ${x} ${y})"`;
  const dots = Array.from({ length: chimes > 1 ? chimes : 0 }, (_, dot) => {
    const [cx, cy] = at(angle + 2.6 * (dot - (chimes - 1) / 2), RADIUS - 23);
    return `<circle cx="${cx}" cy="${cy}" r="1.1"/>`;
  });
  const isNumbered = index % Math.ceil(LEAST_DEGREES_APART / step) === 0;
  return [
    ray(angle, RADIUS - 11, isMain ? 0.9 : 0.4),
    isNumbered ? text(x, y, size, String(angle), style) : "",
    ...dots,
  ].join("");
}

function turningArrow(from: number): string {
  const [radius, to] = [48, from - 60];
  return (
    `<path d="M${at(from, radius)}A${radius} ${radius} 0 0 1 ${at(to, radius)}" fill="none" stroke="#000" stroke-width="1.6"/>` +
    `<path d="M${at(to, radius + 4)}L${at(to - 10, radius)}L${at(to, radius - 4)}Z"/>`
  );
}

export function dial(marks: readonly Mark[]): string {
  const [step, middle] = [marks[1]!.angle - marks[0]!.angle, 'text-anchor="middle"'];
  const [x, y] = CENTRE;
  const advice = [
    "1. Fix this sheet under the device, or on its lid, with 0 at its front.",
    "2. Lay a pencil on the table, pointing from the centre to the loudspeaker.",
    `3. Start with ${marks[0]!.angle} at the pencil. At each chime, turn clockwise to the next mark.`,
    "4. Hands off at the tick. Dots show where you hear two, three and four chimes.",
  ];
  return `${[
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}mm" height="${HEIGHT}mm" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="DejaVu Sans, Helvetica, Arial, sans-serif">`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    text(
      x,
      8,
      6,
      `Calibration dial: ${marks.length} steps of ${Number(step.toFixed(2))}°`,
      `${middle} font-weight="bold"`,
    ),
    text(x, 18, 4, "the device's front", middle),
    `<path d="M${x} 21l-4 10h8z"/>`,
    `<circle cx="${x}" cy="${y}" r="${RADIUS}" fill="none" stroke="#000" stroke-width="0.4"/>`,
    ...Array.from({ length: 360 }, (_, degree) => ray(degree, RADIUS - (degree % 5 === 0 ? 4 : 2), 0.15, "#666")),
    ...marks.map((entry, index) => mark(entry, index, step)),
    `<path d="M${x - 10} ${y}h20M${x} ${y - 10}v20" stroke="#000" stroke-width="0.3"/>`,
    turningArrow(35),
    turningArrow(215),
    text(x, y - 30, 5, "turn clockwise", `${middle} font-weight="bold"`),
    text(x, y + 17, 3.5, "the microphone goes here", middle),
    ...advice.map((line, index) => text(8, 219 + 5.2 * index, 3.7, line)),
    `<path d="M8 241v4M8 243h100M108 241v4" stroke="#000" stroke-width="0.3"/>`,
    text(112, 244.2, 3.4, "100 mm, when printed at 100%"),
    "</svg>",
  ].join("\n")}\n`;
}
