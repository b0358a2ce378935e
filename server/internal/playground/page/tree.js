// The verdict, and the tree that explains it.

/** @import { Result, TreeNode, Verdict } from "./api.js" */

import { colour, condition } from "./colour.js";
import { button, el, fill, mark, part } from "./dom.js";

/** @typedef {(line: number) => void} GoToLine */

/** @param {string} text */
const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/**
 * @param {number} line
 * @param {GoToLine} goTo
 */
const lineLink = (line, goTo) => line > 0 && button({ class: "link" }, () => goTo(line), `line ${line}`);

/**
 * @param {Verdict} verdict
 * @param {GoToLine} goTo
 */
export function showVerdict(verdict, goTo) {
  const state = verdict.allowed ? "allow" : "deny";
  part("verdict").dataset.state = state;
  const words = el(
    "div",
    {},
    el("strong", {}, verdict.allowed ? "Allowed" : "Denied"),
    el("p", {}, sentence(verdict.reason.replace(/^(allowed|denied):? /, ""))),
    verdict.message && el("p", { class: "muted" }, `The client is told: “${verdict.message}”`),
  );
  fill(part("verdict"), mark(state), words, lineLink(verdict.line, goTo));
}

/**
 * @param {Result} result
 * @param {GoToLine} goTo
 */
export function showWhy({ verdict, tree }, goTo) {
  fill(
    part("why"),
    verdict.closest && el("p", { class: "note" }, sentence(verdict.closest)),
    tree.length > 0 ? drawTree(tree, goTo) : el("p", { class: "muted" }, "No rule was tried for this request."),
  );
}

/**
 * @param {TreeNode[]} nodes
 * @param {GoToLine} goTo
 * @returns {HTMLElement}
 */
export function drawTree(nodes, goTo) {
  return el("ul", { class: "tree" }, ...nodes.map((node) => el("li", {}, drawNode(node, goTo))));
}

/**
 * @param {TreeNode} node
 * @param {GoToLine} goTo
 */
function drawNode(node, goTo) {
  const leaf = node.children.length === 0;
  const row = el(
    leaf ? "div" : "summary",
    { class: node.decisive ? "node decisive" : "node", "data-state": node.state },
    mark(node.state),
    el(
      "span",
      { class: "words" },
      ...drawLabel(node),
      node.effect && el("span", { class: "badge", "data-state": node.effect }, node.effect),
      node.detail && el("span", { class: "detail" }, node.detail),
    ),
    lineLink(node.line, goTo),
  );
  return leaf ? row : el("details", node.folded ? {} : { open: "" }, row, drawTree(node.children, goTo));
}

/** @param {TreeNode} node */
function drawLabel({ kind, label, values }) {
  switch (kind) {
    case "subject":
    case "policy":
    case "rule":
    case "condition":
      return [el("span", { class: "kind" }, kind), el("b", {}, label)];
    case "comparison":
      return [el("code", {}, ...withValues(label, values))];
    default:
      return [el("span", {}, label)];
  }
}

/**
 * Writes a comparison with each value that it read just after its path.
 * @param {string} text
 * @param {TreeNode["values"]} values
 */
function withValues(text, values) {
  const unplaced = new Map(values.map(({ path, value }) => [path, value]));
  /** @param {string} value */
  const pill = (value) => el("span", { class: "value" }, el("span", { class: "unseen" }, " is "), value);
  const pieces = colour(text, condition).flatMap((piece) => {
    const path = typeof piece === "string" ? "" : (piece.textContent ?? "");
    const value = unplaced.get(path);
    unplaced.delete(path);
    return value === undefined ? [piece] : [piece, pill(value)];
  });
  return [
    ...pieces,
    ...[...unplaced].flatMap(([path, value]) => [el("span", { class: "muted" }, ` · ${path}`), pill(value)]),
  ];
}
