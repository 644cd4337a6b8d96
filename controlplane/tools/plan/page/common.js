// The plan, and what every part of the page needs. Text only ever enters the DOM as text nodes.
'use strict';

const plan = JSON.parse(document.getElementById('plan').textContent);
const names = [...plan.routers, ...plan.segments];
const sampled = plan.failures_tried < plan.failures_possible;

// No meaning rests on hue alone: series differ in their dashes, load in lightness, and an overload
// has a sign.
const SERIES_COLORS = ['#7b8794', '#e69f00', '#cc79a7', '#0072b2', '#009e73', '#56b4e9'];
const SERIES_DASHES = ['none', '7 3', '2 3', 'none', '8 3 2 3', '4 4'];
const LOAD_RAMP = matchMedia('(prefers-color-scheme: dark)').matches
  ? [[48, 84, 140], [56, 120, 190], [90, 165, 225], [160, 210, 245], [240, 250, 255]]
  : [[160, 205, 240], [95, 165, 225], [40, 115, 195], [20, 65, 140], [8, 20, 65]];
const OVERLOAD_COLOR = '#e85d00';

const byId = id => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.append(...children);
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
const swatch = color => html('span', {class: 'swatch', style: `background: ${color}`});

const percent = value => `${(100 * value).toFixed(1)}%`;
const worstPercent = value => `${sampled ? 'at least ' : ''}${percent(value)}`;
const times = value => `${value.toFixed(2)}×`;

function rate(bits) {
  const power = Math.max(0, Math.min(5, Math.floor(Math.log10(bits) / 3)));
  return `${Number((bits / 1000 ** power).toPrecision(3))} ${' kMGTP'[power].trim()}bit/s`;
}

const isOverload = utilization => utilization > 1.000001;
const overloadMark = utilization =>
  isOverload(utilization) ? html('span', {class: 'overload', title: 'overloaded'}, '▲ ') : '';

function loadColor(utilization) {
  if (utilization === 0) return 'var(--idle)';
  if (isOverload(utilization)) return OVERLOAD_COLOR;
  const position = utilization * (LOAD_RAMP.length - 1);
  const step = Math.min(Math.floor(position), LOAD_RAMP.length - 2);
  const blend = (low, i) => Math.round(low + (LOAD_RAMP[step + 1][i] - low) * (position - step));
  return `rgb(${LOAD_RAMP[step].map(blend)})`;
}

// Link l has the directions 2l and 2l + 1, as in the planner.
const directions = plan.links.flatMap(({from, to, capacity}, link) => [
  {link, side: 0, from, to, capacity: capacity[0]},
  {link, side: 1, from: to, to: from, capacity: capacity[1]},
]);
const loadOf = (outcome, {link, side}) => outcome.loads[link][side];
const utilizationOf = (outcome, direction) => loadOf(outcome, direction) / direction.capacity;
const directionName = ({from, to}) => `${names[from]} → ${names[to]}`;
// Between names that run from right to left, a bare arrow would point the wrong way.
const pairName = (from, to) => [html('bdi', {}, from), ' → ', html('bdi', {}, to)];
const outageName = ({kind, name}) => `${kind} ${name}`;

// Each router's next hops towards a destination, or null if the page does not hold them.
function splitsTowards(algorithm, destination) {
  const column = plan.destinations.indexOf(destination);
  if (column < 0) return null;
  return plan.splits[algorithm].map(row => {
    const route = row.split(';', column + 1).filter(Boolean).pop();
    return route === '-' ? [] : route.split(',').map(hop => {
      const [path, permille = 1000] = hop.split(':');
      return {path: path.split('>').map(index => directions[index]), share: permille / 1000};
    });
  });
}
