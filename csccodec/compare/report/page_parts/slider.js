"use strict";

const byId = (id) => document.getElementById(id);
const scenes = [...document.querySelectorAll(".scene")];
const currentImages = () => [...scenes[byId("scene").selectedIndex].children];

function showScene() {
  const labels = currentImages().map((image) => image.alt);
  ["left", "right"].forEach((side, position) => {
    const choice = byId(`${side}-choice`);
    const chosen = labels.includes(choice.value) ? choice.value : labels[position];
    choice.replaceChildren(...labels.map((label) => new Option(label, label, false, label === chosen)));
  });
  showSides();
  applyZoom();
}

function showSides() {
  for (const side of ["left", "right"]) {
    const { src, alt, dataset } = currentImages()[byId(`${side}-choice`).selectedIndex];
    Object.assign(byId(`${side}-image`), { src, alt });
    byId(`${side}-caption`).textContent = dataset.caption;
  }
}

function applyZoom() {
  const image = currentImages()[0];
  for (const side of ["width", "height"]) {
    byId("stage").style[side] = `${image.getAttribute(side) * byId("zoom").value}px`;
  }
  const frame = byId("window");
  frame.scrollTo((frame.scrollWidth - frame.clientWidth) / 2, (frame.scrollHeight - frame.clientHeight) / 2);
  byId("split").value = 50;
  moveDivider();
}

function moveDivider() {
  byId("stage").style.setProperty("--split", `${byId("split").value}%`);
}

if (scenes.length) {
  byId("scene").append(...scenes.map((scene) => new Option(scene.dataset.name)));
  byId("scene").addEventListener("change", showScene);
  byId("left-choice").addEventListener("change", showSides);
  byId("right-choice").addEventListener("change", showSides);
  byId("zoom").addEventListener("change", applyZoom);
  byId("split").addEventListener("input", moveDivider);
  showScene();
}
