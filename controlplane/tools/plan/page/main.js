// The summary, and the controls that drive the map and the plots.

const BUSIEST_SHOWN = 10;

const state = {
  algorithm: plan.algorithms.findIndex(({name}) => name === plan.explained),
  destination: -1,
  afterFailure: false,
};
const map = new NetworkMap(byId('map'), destination => update({destination}));

function optimumText({status, lower_bound: low, max_utilization: high}) {
  if (status === 'too large') return 'not computed';
  return status === 'solved' || percent(low) === percent(high)
    ? percent(high) : `${percent(low)} to ${percent(high)}`;
}

function drawList(id, sentences) {
  byId(id).hidden = sentences.length === 0;
  byId(id).lastChild.append(...sentences.map(text => html('li', {}, text)));
}

function drawSummary() {
  const {broadcast, optimum, traffic} = plan;
  const facts = [
    ['Routers', plan.routers.length],
    ['Links', plan.links.length],
    [traffic.model === 'gravity' ? 'Gravity traffic' : 'Your traffic', rate(traffic.total)],
    ...plan.cut_off.total > 0 ? [['Cut off', rate(plan.cut_off.total)]] : [],
    ['Busiest link at the LP optimum', optimumText(optimum)],
    ['Mean max-flow', rate(plan.max_flow.mean)],
    ['Broadcast tree depth / diameter', `${broadcast.depth} / ${broadcast.diameter} hops`],
  ];

  document.title = `${plan.name} · Braid plan`;
  byId('name').textContent = plan.name;
  byId('facts').append(...facts.map(([term, value]) =>
    html('div', {}, html('dt', {}, term), html('dd', {}, value))));
  byId('recommendation').append(...plan.recommendation.map(text => html('p', {}, text)));
  drawList('assumed', [...plan.warnings, ...plan.assumptions]);
  drawList('what-if', plan.what_if);
  drawList('notes', plan.notes.slice(plan.assumptions.length));
  if (plan.cut_off.count > 1) byId('what-if').append(demandList(plan.cut_off));
}

function wireControls() {
  const byName = [...plan.routers.keys()]
    .sort((a, b) => names[a].localeCompare(names[b], undefined, {numeric: true}));

  plan.algorithms.forEach(({name}, algorithm) => {
    byId('algorithms').appendChild(html('button', {}, name)).onclick = () => update({algorithm});
  });
  byId('destination').append(html('option', {value: -1}, 'none: show loads'),
                             ...byName.map(value => html('option', {value}, names[value])));
  byId('destination').onchange = ({target}) => update({destination: Number(target.value)});
  byId('failure').onchange = ({target}) => update({afterFailure: target.checked, destination: -1});
  byId('failure-choice').hidden = plan.failures_tried === 0;
  if (sampled) byId('failure-choice').append(' tried');
  byId('zoom-in').onclick = () => map.zoom(1.6);
  byId('zoom-out').onclick = () => map.zoom(1 / 1.6);
  byId('zoom-fit').onclick = () => map.fit();
  document.onkeydown = ({key}) => { if (key === 'Escape') update({destination: -1}); };
}

const panel = (title, hint, rows = []) =>
  [html('h2', {}, title), html('p', {class: 'hint'}, hint), html('table', {}, ...rows)];

function loadDetails(outcome) {
  const {failed, unrouted} = outcome;
  const rows = [...directions]
    .sort((a, b) => utilizationOf(outcome, b) - utilizationOf(outcome, a))
    .slice(0, BUSIEST_SHOWN)
    .map(direction => {
      const utilization = utilizationOf(outcome, direction);
      const load = `${rate(loadOf(outcome, direction))} of ${rate(direction.capacity)}`;
      const name = pairName(names[direction.from], names[direction.to]);
      const mark = overloadMark(utilization) || swatch(loadColor(utilization));
      return html('tr', {}, html('td', {}, ...name, html('small', {}, load)),
                  html('td', {class: 'figure'}, mark, percent(utilization)));
    });
  const overloads = directions.filter(direction => isOverload(utilizationOf(outcome, direction)));
  const hints = [
    failed ? `Without ${outageName(failed)}.` : 'Click a router to see how traffic for it is split.',
    outcome.at_least && 'The worst failure is at least this bad.',
    overloads.length > 0 && `Overloaded directions: ${overloads.length}.`,
    unrouted > 0 && `${rate(unrouted)} has no route.`,
  ];
  return panel('Busiest links', hints.filter(Boolean).join(' '), rows);
}

function splitDetails(splits) {
  const title = `Towards ${names[state.destination]}`;
  if (!splits) {
    return panel(title, `To stay small, this page holds the splits for the ` +
                        `${plan.destinations.length} routers that receive most traffic. ` +
                        `braid-sim routes prints them all.`);
  }
  const hopLine = ({path, share}) =>
    html('div', {}, `${names[path.at(-1).to]} ${share > 0 ? percent(share) : '<0.1%'}`);
  const rows = splits.map((hops, router) => ({hops, router}))
    .filter(({router}) => router !== state.destination)
    .sort((a, b) => (b.hops.length > 1) - (a.hops.length > 1))
    .map(({hops, router}) => html('tr', {}, html('td', {}, names[router]), html('td', {},
      ...hops.length ? [...hops].sort((a, b) => b.share - a.share).map(hopLine) : ['no route'])));
  return panel(title, "Each router's next hops and their shares.", rows);
}

function legend(splits) {
  if (splits) return ['Arrows are next hops; the thicker, the larger the share. Esc goes back.'];
  const ramp = `background: linear-gradient(to right, ${LOAD_RAMP.map(rgb => `rgb(${rgb})`)})`;
  return [
    html('span', {class: 'key'}, '0%', html('span', {class: 'ramp', style: ramp}), '100%'),
    html('span', {class: 'key'}, overloadMark(Infinity), 'overloaded'),
    html('span', {class: 'key'}, '✕ failed'),
    'Each half of a link shows what leaves its end. Width is capacity. ',
    'The busiest routers are in bold.',
  ];
}

function update(change) {
  const {algorithm, destination} = Object.assign(state, change);
  // The splits are those of the whole network.
  state.afterFailure &&= destination < 0;
  const outcomes = plan.algorithms.map(result =>
    state.afterFailure ? result.worst_failure : result);
  const outcome = outcomes[algorithm];
  const splits = splitsTowards(algorithm, destination);

  [...byId('algorithms').children].forEach((button, i) =>
    button.setAttribute('aria-pressed', i === algorithm));
  [...byId('comparison').tBodies[0].rows].forEach((row, i) =>
    row.classList.toggle('chosen', i === algorithm));
  byId('destination').value = destination;
  byId('failure').checked = state.afterFailure;
  byId('details').replaceChildren(...destination < 0 ? loadDetails(outcome) : splitDetails(splits));
  byId('legend').replaceChildren(...legend(splits));
  map.show({outcome, failed: [...plan.failed, outcome.failed ?? []].flat(), destination, splits});
  drawCharts(outcomes, algorithm);
}

drawSummary();
drawComparison(algorithm => update({algorithm}));
drawGains();
drawCases();
wireControls();
update({});
map.fit();
