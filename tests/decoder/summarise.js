// What the module makes of golden files, in the terms of their manifest. It runs in Node and in a browser.

import { decode } from "./csc.js";

const FIELDS = [
  "icc", "exif", "xmp", "gamma", "chromaticities", "srgbIntent", "cicp", "dpi", "pixelAspect", "iptc", "pngText",
  "comment", "masteringDisplay", "lightLevels", "pngChunks", "tiffTags", "tiffPages", "sourcePeak",
];

async function digest(...arrays) {
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", await new Blob(arrays).arrayBuffer()));
  return Array.from(hash.subarray(0, 16), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

const digestSamples = (...arrays) => digest(...arrays.map((array) => new Uint16Array(array)));

async function summarise(name) {
  try {
    const { width, height, channels, bitDepth, samples, metadata, palette } = await decode(
      new URL(`golden/${name}`, import.meta.url),
    );
    const summary = { shape: [height, width, channels], depth: bitDepth, samples: await digestSamples(samples) };
    summary.metadata = {};
    for (const [field, value] of Object.entries(metadata)) summary.metadata[FIELDS.indexOf(field)] = await digest(value);
    if (palette) summary.palette = await digestSamples(palette.colours, palette.indices);
    return summary;
  } catch ({ code, message }) {
    return { code, message };
  }
}

// All at once, so that refusals fall between other files' downloads.
export async function summariseAll(names) {
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, await summarise(name)])));
}
