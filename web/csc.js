// .csc pictures in a browser: decode() and the <csc-image> element. docs/decoder.md describes both.

import { CscError, Decoder, fetchBytes } from "./decoder.js";

export { CscError };

const configured = {};
let hasNewPlaces = true;
let worker;
let ownDecoder; // where there are no workers, as in Node
const requests = new Map();
let requestCount = 0;

// `wasm` is the URL of csc.wasm and `packs` that of the packs' folder. By default both lie beside this file.
export function configure({ wasm, packs }) {
  if (wasm) configured.wasm = absolute(wasm);
  if (packs) configured.packs = absolute(packs).replace(/\/?$/, "/");
  hasNewPlaces = true;
}

// `source` and `options.basis` are each a URL, a Blob, a Response or bytes.
export function decode(source, options = {}) {
  return request(source, options, false);
}

async function request(source, { basis, scale = 1, maxPixels, maxMemory, onPreview }, wantsBitmap) {
  if (![1, 2, 4, 16].includes(scale)) throw new CscError("bad-argument", `scale must be 1, 2, 4 or 16, not ${scale}`);
  if ([maxPixels, maxMemory].some((limit) => limit !== undefined && !(limit >= 1))) {
    throw new CscError("bad-argument", "maxPixels and maxMemory must be 1 or more");
  }
  if (globalThis.Worker) worker ??= startWorker(); // while the file is fetched
  const options = { scale, maxPixels, maxMemory, basis: basis ? await urlOrBytes(basis) : undefined };
  const given = await urlOrBytes(source);
  const file = typeof given === "string" ? await fetchBytes(given) : given;
  if (!globalThis.Worker) {
    if (hasNewPlaces) ownDecoder = new Decoder(takePlaces());
    return ownDecoder.decode(file, options, onPreview);
  }
  worker ??= startWorker();
  return new Promise((resolve, reject) => {
    const id = requestCount++;
    requests.set(id, { resolve, reject, onPreview });
    const places = hasNewPlaces && takePlaces();
    worker.postMessage({ id, places, file, options, wantsPreview: Boolean(onPreview), wantsBitmap });
  });
}

function takePlaces() {
  hasNewPlaces = false;
  return {
    wasm: configured.wasm ?? new URL("csc.wasm", import.meta.url).href,
    packs: configured.packs ?? new URL("packs/", import.meta.url).href,
  };
}

function absolute(url) {
  return new URL(url, globalThis.document?.baseURI ?? globalThis.location?.href).href;
}

async function urlOrBytes(source) {
  if (typeof source === "string" || source instanceof URL) return absolute(source);
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength).slice();
  if (source instanceof ArrayBuffer) return new Uint8Array(source);
  if (source?.ok === false) throw new CscError("network", `${source.url} cannot be fetched: HTTP ${source.status}`);
  if (source?.arrayBuffer) return new Uint8Array(await source.arrayBuffer());
  throw new CscError("bad-argument", "a file must be a URL, a Blob, a Response or bytes");
}

function startWorker() {
  const started = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  started.onmessage = ({ data: { id, preview, picture, error } }) => {
    const { resolve, reject, onPreview } = requests.get(id);
    if (preview) return onPreview(preview);
    requests.delete(id);
    if (error) reject(new CscError(error.code, error.message));
    else resolve(picture);
  };
  started.onerror = (event) => {
    const error = new CscError("unsupported", `the decoder's worker cannot run: ${event.message ?? "it did not load"}`);
    requests.forEach(({ reject }) => reject(error));
    requests.clear();
    started.terminate();
    [worker, hasNewPlaces] = [undefined, true];
  };
  return started;
}

// A preview is stretched to the whole picture's size, so that nothing on the page moves when that arrives.
function canvasOf({ bitmap, fullWidth, fullHeight, orientation, metadata }) {
  const swapsAxes = orientation >= 5;
  const across = orientation % 4 >= 2 ? -1 : 1;
  const down = [0, 3].includes(orientation % 4) ? -1 : 1;
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = swapsAxes ? [fullHeight, fullWidth] : [fullWidth, fullHeight];
  const mayBeWide = (metadata.icc || metadata.cicp) && matchMedia("(color-gamut: p3)").matches;
  const context = canvas.getContext("2d", { colorSpace: mayBeWide ? "display-p3" : "srgb" });
  const origin = [across < 0 ? canvas.width : 0, down < 0 ? canvas.height : 0];
  context?.setTransform(...(swapsAxes ? [0, down, across, 0] : [across, 0, 0, down]), ...origin);
  context?.drawImage(bitmap, 0, 0, fullWidth, fullHeight);
  bitmap.close();
  if (!context || context.isContextLost?.()) {
    throw new CscError("over-limit", `${fullWidth}×${fullHeight} is too large for this browser's canvas`);
  }
  canvas.part = "canvas";
  return canvas;
}

const STYLE = `
  :host { display: inline-block; max-width: 100%; }
  :host([hidden]) { display: none; }
  canvas { display: block; width: 100%; height: 100%; object-fit: inherit; border-radius: inherit; }`;

// As <img>, with the attributes src, alt, width, height and loading, and the events load and error. It also has the
// attribute basis and the event preview.
class CscImage extends (globalThis.HTMLElement ?? Object) {
  static observedAttributes = ["src", "basis", "alt", "width", "height"];

  picture = null; // what decode() gives, once it has loaded
  error = null;
  #sheet = new CSSStyleSheet();
  #internals = this.attachInternals();
  #attempt = null;
  #nearness;

  constructor() {
    super();
    this.attachShadow({ mode: "open" }).adoptedStyleSheets = [this.#sheet];
    this.#describe();
  }

  attributeChangedCallback(name) {
    if (name !== "src" && name !== "basis") return this.#describe();
    const attempt = (this.#attempt = {});
    [this.picture, this.error] = [null, null];
    // The other attributes may not be set yet.
    queueMicrotask(() => attempt === this.#attempt && this.#loadWhenDue(attempt));
  }

  #describe() {
    this.#internals.role = this.getAttribute("alt") === "" ? "presentation" : "img";
    this.#internals.ariaLabel = this.getAttribute("alt");
    const [width, height] = ["width", "height"].map((name) => parseFloat(this.getAttribute(name)));
    const size = width > 0 ? `width: ${width}px;` : height > 0 ? `height: ${height}px;` : "";
    const shape = width > 0 && height > 0 ? `aspect-ratio: ${width} / ${height};` : "";
    this.#sheet.replaceSync(`${STYLE} :host { ${size} ${shape} }`);
    if (this.error) this.shadowRoot.replaceChildren(this.alt);
  }

  #loadWhenDue(attempt) {
    this.#nearness?.disconnect();
    if (!this.src) return this.shadowRoot.replaceChildren();
    if (this.getAttribute("loading") !== "lazy") return this.#load(attempt);
    this.#nearness = new IntersectionObserver((entries, observer) => {
      if (!entries.some((entry) => entry.isIntersecting)) return;
      observer.disconnect();
      this.#load(attempt);
    }, { rootMargin: "50%" });
    this.#nearness.observe(this);
  }

  async #load(attempt) {
    const show = (picture, event) => {
      if (attempt !== this.#attempt) return picture.bitmap.close();
      this.shadowRoot.replaceChildren(canvasOf(picture));
      delete picture.bitmap;
      if (event === "load") this.picture = picture;
      this.dispatchEvent(new Event(event));
    };
    try {
      show(await request(this.src, { basis: this.basis, onPreview: (preview) => show(preview, "preview") }, true), "load");
    } catch (error) {
      if (attempt !== this.#attempt) return;
      this.error = error;
      this.shadowRoot.replaceChildren(this.alt);
      console.error(`csc-image: ${this.src.slice(0, 200)}: ${error.message}`);
      this.dispatchEvent(new Event("error"));
    }
  }
}

for (const name of ["src", "alt", "basis"]) {
  Object.defineProperty(CscImage.prototype, name, {
    get() {
      return this.getAttribute(name) ?? "";
    },
    set(value) {
      this.setAttribute(name, value);
    },
  });
}

if (globalThis.customElements && !customElements.get("csc-image")) customElements.define("csc-image", CscImage);
