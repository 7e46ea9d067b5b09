// The viewer page. `csc decode -o photo.html` writes the same page with a picture and the decoder inside it.

import { configure } from "./csc.js";
import { metadataRows, sizeInWords } from "./metadata.js";

const LAYOUTS = ["grey", "grey + alpha", "RGB", "RGBA"];

const pictures = document.querySelector("main");
const embedded = JSON.parse(document.querySelector("#embedded").textContent);
let basis = ""; // the URL of the last pack that was dropped
let shown = [];
let urls = [];

function urlOf(blob) {
  urls.push(URL.createObjectURL(blob));
  return urls.at(-1);
}

function factsOf(picture, canvas, size) {
  const { channels, bitDepth, isLossless, width, height, palette } = picture;
  const rate = ((8 * size) / (width * height)).toFixed(2);
  return [
    ["Size", `${canvas.width} × ${canvas.height}`],
    ["Samples", `${LAYOUTS[channels - 1]}, ${bitDepth} bits, ${isLossless ? "lossless" : "lossy"}`],
    ["File", `${sizeInWords(size)}, ${rate} bits a pixel`],
    ...(palette ? [["Palette", `${palette.colours.length / channels} colours`]] : []),
    ...metadataRows(picture.metadata),
  ];
}

// Whatever comes from a file goes into the page only as text.
function show({ name, size }, url, pack) {
  const figure = document.querySelector("template").content.firstElementChild.cloneNode(true);
  pictures.append(figure);
  const [image, title, status, facts, save] = ["csc-image", "h2", "[role=status]", "dl", "button"].map((selector) =>
    figure.querySelector(selector),
  );
  title.textContent = name;
  image.addEventListener("load", () => {
    const canvas = image.shadowRoot.querySelector("canvas");
    for (const row of factsOf(image.picture, canvas, size)) {
      facts.append(...["dt", "dd"].map((tag, i) => Object.assign(document.createElement(tag), { textContent: row[i] })));
    }
    const download = `${name.replace(/\.csc$/i, "")}.png`;
    save.onclick = () =>
      canvas.toBlob((blob) => Object.assign(document.createElement("a"), { href: urlOf(blob), download }).click());
    [save.hidden, status.hidden] = [false, true];
  });
  image.addEventListener("error", () => {
    const advice = { "needs-pack": ". Drop its .cscb file here.", "is-clip": ". Read it with csc decode." };
    status.textContent = `${name}: ${image.error.message}${advice[image.error.code] ?? ""}`;
    status.className = "error";
    image.hidden = true;
  });
  Object.assign(image, { alt: name, basis: pack, src: url });
  return image;
}

function open(files) {
  const isPack = (file) => /\.cscb$/i.test(file.name);
  if (files.some(isPack)) basis = URL.createObjectURL(files.findLast(isPack));
  if (!files.every(isPack)) shown = files.filter((file) => !isPack(file));
  urls.splice(0).forEach(URL.revokeObjectURL);
  pictures.replaceChildren();
  for (const file of shown) showWithPack(file, urlOf(file));
}

// The dropped pack is for those files whose own is not on the site.
function showWithPack(file, url) {
  const image = show(file, url, "");
  image.addEventListener("error", () => {
    if (!basis || image.error.code !== "needs-pack" || !image.isConnected) return;
    const failed = image.closest("figure");
    failed.replaceWith(show(file, url, basis).closest("figure"));
  });
}

if (embedded) {
  document.title = embedded.name;
  document.querySelector("header").hidden = true;
  configure({ wasm: embedded.wasm, packs: "." });
  show(embedded, embedded.file, embedded.pack);
} else {
  const input = document.querySelector("input");
  input.addEventListener("change", () => {
    open([...input.files]);
    input.value = "";
  });
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    open([...event.dataTransfer.files]);
  });
}
