// The WebAssembly build of csc.h and sections.h in decoder/, and the fetching of the packs that it asks for.

// By csc_status.
const CODES = [
  "ok", "damaged", "later-version", "is-clip", "needs-pack", "over-limit", "no-memory", "bad-argument",
];
// By their numbers in docs/format-metadata.md.
const METADATA_FIELDS = [
  "icc", "exif", "xmp", "gamma", "chromaticities", "srgbIntent", "cicp", "dpi", "pixelAspect", "iptc", "pngText",
  "comment", "masteringDisplay", "lightLevels", "pngChunks", "tiffTags", "tiffPages", "sourcePeak",
];
const MAX_SECTIONS = 256;
const PREVIEW_SCALE = 4;
const KEPT_BYTES = 256 << 20; // WebAssembly's memory never shrinks, so a larger instance is discarded

export class CscError extends Error {
  name = "CscError";

  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

export async function fetchBytes(url, cache = "default") {
  const files = url.startsWith("file:") && globalThis.process?.getBuiltinModule?.("node:fs");
  try {
    if (files) return await files.promises.readFile(new URL(url));
    const response = await fetch(url, { cache });
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    return new Uint8Array(await response.arrayBuffer());
  } catch (error) {
    throw new CscError("network", `${url.slice(0, 200)} cannot be fetched: ${error.message}`);
  }
}

async function compile(url) {
  let bytes = await fetchBytes(url);
  if (bytes[0] === 0x1f) { // gzip, as a self-contained page holds it
    const expanded = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    bytes = await new Response(expanded).arrayBuffer();
  }
  try {
    return await WebAssembly.compile(bytes);
  } catch (error) {
    throw new CscError("unsupported", `the decoder needs WebAssembly with SIMD: ${error.message}`);
  }
}

// The module has no exceptions. It refuses a file by calling `refuse`, which throws through its frames and leaves its
// memory in disorder. So an instance is used only until its first error.
class Instance {
  #packs = new Map();
  #temporary = [];

  constructor(module) {
    const refuse = (status, message) => {
      const text = this.#bytes(message >>> 0);
      throw new CscError(CODES[status], new TextDecoder().decode(text.subarray(0, text.indexOf(0))));
    };
    this.api = new WebAssembly.Instance(module, { host: { refuse } }).exports;
    this.api._initialize();
  }

  // Frees what `work` allocated with `#allocate`.
  run(work) {
    const result = work(this);
    this.#temporary.splice(0).forEach((pointer) => this.api.free(pointer));
    return result;
  }

  info(file) {
    const info = this.#allocate(36);
    this.api.csc_read_info(...this.#put(file), info, 0);
    const [width, height, , , isLossless, hasQuickPreview, needsPack] = this.#words(info, 7);
    const id = Array.from(this.#bytes(info + 28, 8), (byte) => byte.toString(16).padStart(2, "0")).join("");
    return { width, height, isLossless: Boolean(isLossless), hasQuickPreview, neededPack: needsPack ? id : null };
  }

  missingSections(file, pack, scale) {
    const count = this.#allocate(4 * (1 + MAX_SECTIONS));
    this.api.csc_missing_sections(...this.#put(file), this.#open(pack), scale, count + 4, count, 0);
    return [...this.#words(count + 4, this.#words(count, 1)[0])];
  }

  addSection(pack, section, bytes) {
    this.api.csc_pack_add_section(this.#open(pack), section, ...this.#put(bytes), 0);
  }

  close(pack) {
    this.api.csc_pack_free(this.#packs.get(pack) ?? 0);
    this.#packs.delete(pack);
  }

  decode(file, pack, { scale, maxPixels = 0, maxMemory = 0 }) {
    const options = this.#allocate(24);
    const result = this.#allocate(4);
    this.#words(options, 2).set([scale, 1]);
    const limits = [maxPixels, maxMemory].map((limit) => BigInt(Math.min(Math.ceil(limit), 2 ** 53)));
    new BigUint64Array(this.api.memory.buffer, options + 8, 2).set(limits);
    this.api.csc_decode(...this.#put(file), pack ? this.#open(pack) : 0, options, result, 0);
    const [pointer] = this.#words(result, 1);
    const picture = this.#picture(pointer);
    this.api.csc_picture_free(pointer);
    return picture;
  }

  #picture(pointer) {
    const [width, height, channels, bitDepth, orientation, samples, entries, colours, indices] = this.#words(pointer, 9);
    const copy = (start, count, isDeep) =>
      new (isDeep ? Uint16Array : Uint8Array)(this.api.memory.buffer, start, count).slice();
    const metadata = {};
    const size = this.#allocate(4);
    METADATA_FIELDS.forEach((name, field) => {
      const value = this.api.csc_metadata(pointer, field, size) >>> 0;
      if (value) metadata[name] = copy(value, this.#words(size, 1)[0]);
    });
    const palette = entries
      ? { colours: copy(colours, entries * channels, bitDepth > 8), indices: copy(indices, width * height, entries > 256) }
      : null;
    return {
      width, height, channels, bitDepth, orientation, metadata, palette,
      samples: copy(samples, width * height * channels, bitDepth > 8),
    };
  }

  #open(pack) {
    if (!this.#packs.has(pack)) {
      const result = this.#allocate(4);
      this.api.csc_pack_open(...this.#put(pack), result, 0);
      this.#packs.set(pack, this.#words(result, 1)[0]);
    }
    return this.#packs.get(pack);
  }

  #allocate(size) {
    const pointer = size < 2 ** 31 && this.api.malloc(size || 1) >>> 0;
    if (!pointer) throw new CscError("no-memory", "there is not enough memory");
    this.#temporary.push(pointer);
    return pointer;
  }

  #put(bytes) {
    const pointer = this.#allocate(bytes.length);
    this.#bytes(pointer).set(bytes);
    return [pointer, bytes.length];
  }

  // A view lasts only until the memory grows.
  #bytes(pointer, count) {
    return new Uint8Array(this.api.memory.buffer, pointer, count);
  }

  #words(pointer, count) {
    return new Uint32Array(this.api.memory.buffer, pointer, count);
  }
}

// Decodes on the thread that calls it. `wasm` and `packs` are absolute URLs, the second of a folder.
export class Decoder {
  #places;
  #module;
  #instance;
  #downloads = new Map();
  #suspect = new Set(); // URLs whose bytes may be bad in the browser's cache too

  constructor(places) {
    this.#places = places;
  }

  // `file` is bytes, and `options.basis` bytes or an absolute URL.
  async decode(file, options, onPreview) {
    this.#module ??= compile(this.#places.wasm);
    const module = await this.#module.catch((error) => {
      this.#module = undefined;
      throw error;
    });
    const run = (work) => this.#run(module, work);
    const { neededPack, hasQuickPreview, isLossless, width, height } = run((instance) => instance.info(file));
    const basis = neededPack && (options.basis ?? `${this.#places.packs}${neededPack}.cscb`);
    const used = []; // URLs
    const download = (url) => (used.push(url), this.#download(url));
    const lacksPack = (error) => {
      throw new CscError("needs-pack", `the file needs the basis pack ${neededPack}, and ${error.message}`);
    };
    const pack = typeof basis === "string" ? await download(basis).catch(lacksPack) : basis;

    // Other files may be decoded during each wait, and may cause the instance to be replaced. So the last step before
    // decoding is always to ask it what it lacks.
    const decodeAt = async (scale) => {
      for (let arrived = []; ; ) {
        const result = run((instance) => {
          for (const [section, bytes] of arrived) instance.addSection(pack, section, bytes);
          const missing = typeof basis === "string" ? instance.missingSections(file, pack, scale) : [];
          return missing.length ? missing : instance.decode(file, pack, { ...options, scale });
        });
        if (!Array.isArray(result)) return { ...result, isLossless, fullWidth: width, fullHeight: height };
        const fetched = result.map(async (section) => [section, await download(sectionUrl(basis, section))]);
        arrived = [...arrived, ...(await Promise.all(fetched).catch(lacksPack))];
      }
    };
    try {
      const scale = options.scale ?? 1;
      if (onPreview && hasQuickPreview && scale < PREVIEW_SCALE) await onPreview(await decodeAt(PREVIEW_SCALE));
      return await decodeAt(scale);
    } catch (error) {
      for (const url of error.message.includes("basis pack") ? used : []) {
        this.#downloads.delete(url);
        this.#suspect.add(url);
      }
      throw error;
    } finally {
      if (pack === basis) this.#instance?.close(pack);
    }
  }

  #run(module, work) {
    const instance = this.#instance ?? new Instance(module);
    this.#instance = undefined;
    const result = instance.run(work);
    if (instance.api.memory.buffer.byteLength <= KEPT_BYTES) this.#instance = instance;
    return result;
  }

  #download(url) {
    if (!this.#downloads.has(url)) {
      this.#downloads.set(url, fetchBytes(url, this.#suspect.delete(url) ? "reload" : "default"));
      this.#downloads.get(url).catch(() => this.#downloads.delete(url));
    }
    return this.#downloads.get(url);
  }
}

// A section that ID.cscb leaves out lies beside it, as ID.cscb.3.
function sectionUrl(pack, section) {
  return pack.replace(/[?#]|$/, `.${section}$&`);
}
