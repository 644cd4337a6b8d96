// The plan, and what every part of the page needs. Text only ever enters the DOM as text nodes.
'use strict';

const plan = JSON.parse(document.getElementById('plan').textContent);
const names = [...plan.routers, ...plan.segments];
const SERIES_COLORS = ['#7b8794', '#e08a00', '#b455c9', '#1f77d0', '#1a9e77', '#d1495b'];
const LOAD_RAMP = [[59, 130, 200], [60, 175, 160], [226, 190, 50], [238, 125, 40], [210, 40, 45]];
const OVERLOAD_COLOR = '#b0179b';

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
const times = value => `${value.toFixed(2)}×`;

function rate(bits) {
  const power = Math.max(0, Math.min(5, Math.floor(Math.log10(bits) / 3)));
  return `${Number((bits / 1000 ** power).toPrecision(3))} ${' kMGTP'[power].trim()}bit/s`;
}

function loadColor(utilization) {
  if (utilization === 0) return 'var(--idle)';
  if (utilization > 1.000001) return OVERLOAD_COLOR;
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
