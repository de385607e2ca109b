"use strict";
const PAGE = 25, LETTER = 8, GAP = 14, LEVEL = 38;
const byId = (id) => document.getElementById(id);
const utterances = JSON.parse(byId("data").textContent);
let matches = [];

// Strings are only ever appended as text, so no word can act as markup.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function measure(tree) {
  const [text, ...below] = Array.isArray(tree) ? tree : [tree];
  const children = below.map(measure);
  const inner = children.reduce((sum, child) => sum + child.width, 0);
  const depth = 1 + Math.max(0, ...children.map((child) => child.depth));
  const width = Math.max(inner, text.length * LETTER + GAP);
  return { text, children, inner, width, depth, isWord: !Array.isArray(tree) };
}

function drawNode(svg, node, left, y) {
  const x = left + node.width / 2;
  svg.append(shape("text", { x, y, class: node.isWord ? "word" : "label" }, node.text));
  let next = x - node.inner / 2;
  for (const child of node.children) {
    svg.append(shape("line", { x1: x, y1: y + 5, x2: next + child.width / 2, y2: y + LEVEL - 14 }));
    drawNode(svg, child, next, y + LEVEL);
    next += child.width;
  }
}

function drawTree(tree) {
  const root = measure(tree);
  const svg = shape("svg", { width: root.width, height: root.depth * LEVEL - 10 });
  drawNode(svg, root, 0, 16);
  return svg;
}

function trees(utterance) {
  const box = element("div", "trees");
  for (const [name, answer] of [["first", utterance.first], ["chosen", utterance.final]]) {
    if (answer.tree) box.append(element("p", "note", name), drawTree(answer.tree));
  }
  return element("details", "", element("summary", "", "trees"), box);
}

function differences(pairs) {
  return pairs.flatMap(([said, heard]) => {
    if (said === heard) return [heard, " "];
    return [heard === null ? element("del", "", said) : element("ins", "", heard), " "];
  });
}

function line(name, words, meaning) {
  const atoms = element("span", "meaning", meaning.join(" "));
  return element("div", "line", element("span", "note", name), element("span", "", ...words), atoms);
}

function entry(utterance) {
  const { split, id, kind, confidence, context, first, final } = utterance;
  const after = context.length ? ` · after ${context.join(" ")}` : "";
  const about = `${split} · ${id} · confidence ${confidence.toFixed(2)}${after}`;
  return element(
    "article", "",
    element("p", "note", element("span", `kind ${kind}`, kind), about),
    line("said", [utterance.said], utterance.meant),
    line("first", differences(first.words), first.meaning),
    line("chosen", differences(final.words), final.meaning),
    ...utterance.edits.map((edit) => element("p", "note edit", `edit: ${edit}`)),
    first.tree || final.tree ? trees(utterance) : "",
  );
}

function searchable({ id, said, meant, first, final }) {
  const heard = [first, final].flatMap((a) => [...a.words.map((pair) => pair[1]), ...a.meaning]);
  return [id, said, ...meant, ...heard].filter(Boolean).join(" ").toLowerCase();
}

function showMore() {
  const shown = byId("list").children.length;
  byId("list").append(...matches.slice(shown, shown + PAGE).map(entry));
  byId("more").hidden = shown + PAGE >= matches.length;
}

function filter() {
  const wanted = byId("search").value.trim().toLowerCase();
  const allows = (id, value) => ["", value].includes(byId(id).value);
  const isKind = (u) => allows("kind", u.kind) || (u.edits.length > 0 && allows("kind", "edited"));
  matches = utterances.filter(
    (u) => isKind(u) && allows("split", u.split) && searchable(u).includes(wanted),
  );
  byId("count").textContent = `${matches.length} of ${utterances.length}`;
  byId("list").replaceChildren();
  showMore();
}

for (const id of ["search", "kind", "split"]) byId(id).addEventListener("input", filter);
byId("more").addEventListener("click", showMore);
filter();
