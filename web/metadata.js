// A picture's metadata as rows of plain text. Strangers wrote it, so whatever does not parse is only counted.

const MOST_LETTERS = 20000;
const MOST_ROWS = 200;
const NAMES = {
  icc: "Colour profile", exif: "EXIF", xmp: "XMP", gamma: "Gamma", chromaticities: "Chromaticities",
  srgbIntent: "sRGB intent", cicp: "CICP", dpi: "Resolution", pixelAspect: "Pixel aspect", iptc: "IPTC",
  pngText: "PNG text", comment: "Comment", masteringDisplay: "Mastering display", lightLevels: "Light levels",
  pngChunks: "PNG scale", tiffTags: "TIFF tags", tiffPages: "TIFF pages", sourcePeak: "Source's peak",
};
const EXIF_NAMES = {
  270: "Description", 271: "Make", 272: "Model", 274: "Orientation", 305: "Software", 306: "Changed", 315: "Artist",
  33432: "Copyright", 33434: "Exposure (s)", 33437: "F-number", 34855: "ISO", 36867: "Taken",
  37386: "Focal length (mm)", 42036: "Lens",
};
const GPS_NAMES = { 1: "North or south", 2: "Latitude (° ′ ″)", 3: "East or west", 4: "Longitude (° ′ ″)" };
const EXIF_DIRECTORIES = { 34665: EXIF_NAMES, 34853: GPS_NAMES };

const view = (bytes) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
const text = (bytes, encoding) => new TextDecoder(encoding).decode(bytes.subarray(0, MOST_LETTERS)).replace(/\0+$/, "");
const short = (number) => Number(number.toPrecision(5));
const one = (describe) => (bytes, name) => [[name, describe(bytes)]];

export const sizeInWords = (count) => `${count.toLocaleString("en")} bytes`;

const READERS = {
  icc: one(profileName),
  exif: exifRows,
  xmp: one((bytes) => text(bytes).trim()),
  comment: one(text),
  pngText: pngTextRows,
  gamma: one((bytes) => short(1e5 / view(bytes).getUint32(0))),
  srgbIntent: one((bytes) => view(bytes).getUint8(0)),
  cicp: one((bytes) => bytes.subarray(0, 4).join(" / ")),
  dpi: one((bytes) => `${[0, 8].map((at) => short(view(bytes).getFloat64(at, true))).join(" × ")} dpi`),
  pixelAspect: one((bytes) => [0, 4].map((at) => view(bytes).getUint32(at, true)).join(" : ")),
  sourcePeak: one((bytes) => view(bytes).getUint16(0, true)),
};

export function metadataRows(metadata) {
  return Object.entries(metadata).flatMap(([field, bytes]) => {
    let rows = [];
    try {
      rows = READERS[field]?.(bytes, NAMES[field]) ?? [];
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
    }
    return rows.length ? rows : [[NAMES[field], sizeInWords(bytes.length)]];
  });
}

function profileName(bytes) {
  const word = (at) => view(bytes).getUint32(at);
  const tagAt = (at) => text(bytes.subarray(at, at + 4));
  let entry = 132;
  while (word(entry) && tagAt(entry) !== "desc" && entry < 132 + 12 * MOST_ROWS) entry += 12;
  const start = word(entry + 4);
  if (tagAt(start) === "desc") return text(bytes.subarray(start + 12, start + 12 + word(start + 8)));
  if (tagAt(start) !== "mluc") return sizeInWords(bytes.length);
  return text(bytes.subarray(start + word(start + 24)).subarray(0, word(start + 20)), "utf-16be");
}

function exifRows(bytes) {
  const isLittle = bytes[0] === "I".charCodeAt(0);
  const u16 = (at) => view(bytes).getUint16(at, isLittle);
  const u32 = (at) => view(bytes).getUint32(at, isLittle);
  // By TIFF's type: a value's size, and how to read it.
  const types = { 2: [1], 3: [2, u16], 4: [4, u32], 5: [8, (at) => short(u32(at) / u32(at + 4))] };
  const rows = [];
  const read = (directory, names, inner) => {
    for (let index = 0; index < Math.min(u16(directory), MOST_ROWS) && rows.length < MOST_ROWS; index++) {
      const entry = directory + 2 + 12 * index;
      const [tag, [size, number] = [], count] = [u16(entry), types[u16(entry + 2)], u32(entry + 4)];
      if (inner[tag]) read(u32(entry + 8), inner[tag], {});
      if (!names[tag] || !size) continue;
      const start = size * count > 4 ? u32(entry + 8) : entry + 8;
      const numbers = () => Array.from({ length: Math.min(count, 4) }, (_, i) => number(start + size * i)).join(" ");
      rows.push([names[tag], number ? numbers() : text(bytes.subarray(start, start + count))]);
    }
  };
  read(u32(4), EXIF_NAMES, EXIF_DIRECTORIES);
  return rows;
}

function pngTextRows(bytes) {
  const rows = [];
  for (let at = 0; at < bytes.length && rows.length < MOST_ROWS; ) {
    let size = 0;
    for (let unit = 1, byte = 128; byte >= 128; unit *= 128) size += ((byte = view(bytes).getUint8(at++)) & 127) * unit;
    const chunk = bytes.subarray(at, (at += size));
    const kind = text(chunk.subarray(0, 4));
    const [keyword, ...rest] = text(chunk.subarray(4), kind === "iTXt" ? "utf-8" : "latin1").split("\0");
    // After its keyword, iTXt has a flag, a method, a language and a translation. The first two are 0 in plain text.
    const isPlain = kind === "tEXt" || (kind === "iTXt" && !rest[0]);
    rows.push([keyword, isPlain ? rest[kind === "tEXt" ? 0 : 4] ?? "" : `${sizeInWords(size)}, compressed`]);
  }
  return rows;
}
