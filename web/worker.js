// Decodes away from the page's thread, and makes bitmaps that are ready to draw.

import { Decoder } from "./decoder.js";

const COLOUR_CHUNKS = { cicp: "cICP", srgbIntent: "sRGB", gamma: "gAMA", chromaticities: "cHRM" };
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, value) => {
  for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
  return value;
});

let decoder;

onmessage = async ({ data: { id, places, file, options, wantsPreview, wantsBitmap } }) => {
  if (places) decoder = new Decoder(places);
  const send = async (kind, picture) => {
    if (wantsBitmap) picture.bitmap = await bitmapOf(picture);
    postMessage({ id, [kind]: picture }, [picture.samples.buffer, ...(wantsBitmap ? [picture.bitmap] : [])]);
  };
  try {
    await send("picture", await decoder.decode(file, options, wantsPreview && ((preview) => send("preview", preview))));
  } catch (error) {
    postMessage({ id, error: { code: error.name === "CscError" ? error.code : "no-memory", message: error.message } });
  }
};

// A browser applies a colour profile only to the formats that it reads, so such a picture goes by way of PNG.
async function bitmapOf(picture) {
  const { metadata, width, height } = picture;
  if (metadata.icc || Object.keys(COLOUR_CHUNKS).some((field) => metadata[field])) {
    try {
      return await createImageBitmap(pngOf(picture));
    } catch {
      // The browser rejects the profile, and the samples are shown as they are.
    }
  }
  return createImageBitmap(new ImageData(rgbaOf(picture), width, height));
}

function rgbaOf({ samples, channels, bitDepth }) {
  const rgba = new Uint8ClampedArray((4 * samples.length) / channels);
  const unit = bitDepth > 8 ? 1 / 257 : 1;
  const step = channels < 3 ? 0 : 1;
  for (let from = 0, to = 0; to < rgba.length; from += channels, to += 4) {
    rgba[to] = samples[from] * unit;
    rgba[to + 1] = samples[from + step] * unit;
    rgba[to + 2] = samples[from + 2 * step] * unit;
    rgba[to + 3] = channels % 2 ? 255 : samples[from + channels - 1] * unit;
  }
  return rgba;
}

function pngOf({ samples, width, height, channels, bitDepth, metadata }) {
  const rowBytes = (width * channels * bitDepth) / 8;
  const bytes = new Uint8Array(samples.buffer);
  const rows = new Uint8Array(height * (1 + rowBytes));
  const swap = bitDepth > 8 ? 1 : 0;
  for (let y = 0; y < height; y++) {
    for (let i = 0; i < rowBytes; i++) rows[y * (1 + rowBytes) + 1 + i] = bytes[y * rowBytes + (i ^ swap)];
  }
  const header = [...bigEndian(width), ...bigEndian(height), bitDepth, [0, 4, 2, 6][channels - 1], 0, 0, 0];
  const stated = Object.entries(COLOUR_CHUNKS).filter(([field]) => metadata[field]);
  return new Blob([
    new Uint8Array([0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a]),
    ...pngChunk("IHDR", [new Uint8Array(header)]),
    ...(metadata.icc ? pngChunk("iCCP", [new TextEncoder().encode("ICC\0\0"), ...zlibStored(metadata.icc)]) : []),
    ...stated.flatMap(([field, name]) => pngChunk(name, [metadata[field]])),
    ...pngChunk("IDAT", zlibStored(rows)),
    ...pngChunk("IEND", []),
  ], { type: "image/png" });
}

function pngChunk(name, body) {
  const parts = [new TextEncoder().encode(name), ...body];
  let crc = -1;
  for (const part of parts) {
    for (let i = 0; i < part.length; i++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ part[i]) & 255];
  }
  return [bigEndian(body.reduce((size, part) => size + part.length, 0)), ...parts, bigEndian(~crc)];
}

// Compressing what is expanded again at once would only take time.
function zlibStored(data) {
  const parts = [new Uint8Array([0x78, 0x01])];
  let [sum, sumOfSums] = [1, 0];
  for (let start = 0; start < data.length; start += 65535) {
    const block = data.subarray(start, start + 65535);
    const size = block.length;
    parts.push(new Uint8Array([start + size === data.length, size, size >> 8, ~size, ~size >> 8]), block);
    for (let i = 0; i < size; i++) sumOfSums += sum += block[i];
    [sum, sumOfSums] = [sum % 65521, sumOfSums % 65521];
  }
  return [...parts, bigEndian((sumOfSums << 16) | sum)];
}

function bigEndian(number) {
  return new Uint8Array([number >> 24, number >> 16, number >> 8, number]);
}
