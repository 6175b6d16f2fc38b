// The map's data and its state. Text from users' files reaches the page only as text nodes, or drawn on a canvas.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("map-data").textContent);
const { nodes, links } = data;
const [viewport, roads, highlight, tooltip] = ["viewport", "roads", "highlight", "tooltip"].map(byId);

const INK = "#1c2733";
const DECISION = "#4a1580";
const FONT = getComputedStyle(document.body).fontFamily;
const HIDDEN = -1;

// A character for each number, counted from "0". "0(20)" stands for twenty zeros.
function unpacked(text) {
  const whole = text.replace(/(.)\((\d+)\)/g, (_, character, count) => character.repeat(count));
  return Int8Array.from(whole, (character) => character.charCodeAt(0) - 48);
}

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

const everyLink = [...links.id.keys()];
const isConnector = unpacked(links.connector);
const connectors = everyLink.filter((link) => isConnector[link]);
const roadLinks = everyLink.filter((link) => !isConnector[link]);
const zones = new Map(data.places.filter(({ kind }) => kind === "Zone").map((zone) => [zone.name, zone]));

let layer; // the one shown, with its bands unpacked
let selection = null; // a place: { kind, name, lines, links, nodes }
let hovered = null;

const endsOf = (link) => `${nodes.id[links.tail[link]]} → ${nodes.id[links.head[link]]}`;
const titleOf = ({ kind, name }) => (kind ? `${kind} ${name}` : name);

function linkPlace(link) {
  const kind = isConnector[link] ? "Connector" : "Link";
  return { kind, name: `${links.id[link]}: ${endsOf(link)}`, lines: [], links: [link], nodes: [], link };
}

function nodePlace(node) {
  const zone = [...zones.values()].find((own) => own.nodes.includes(node));
  const lines = zone ? [titleOf(zone), ...zone.lines] : [];
  return { kind: "Node", name: nodes.id[node], lines, links: [], nodes: [node] };
}
