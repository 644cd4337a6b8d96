// The summary, the comparison, and the controls that drive the map and the plots.

const BUSIEST_SHOWN = 10;

const state = {
  algorithm: plan.algorithms.findIndex(({name}) => name === plan.recommended),
  destination: -1,
  afterFailure: false,
};
const map = new NetworkMap(byId('map'), destination => update({destination}));

function optimumText({status, lower_bound: low, max_utilization: high}) {
  if (status === 'too large') return 'not computed';
  return status === 'solved' || percent(low) === percent(high)
    ? percent(high) : `${percent(low)} to ${percent(high)}`;
}

function drawSummary() {
  const {broadcast, optimum, traffic} = plan;
  const facts = [
    ['Routers', plan.routers.length],
    ['Links', plan.links.length],
    [traffic.model === 'gravity' ? 'Gravity traffic' : 'Your traffic', rate(traffic.total)],
    ['Busiest link at the LP optimum', optimumText(optimum)],
    ['Mean max-flow', rate(plan.max_flow.mean)],
    ['Broadcast tree depth / diameter', `${broadcast.depth} / ${broadcast.diameter} hops`],
  ];
  const notes = [...plan.notes, ...plan.warnings];

  document.title = `${plan.name} · Braid plan`;
  byId('name').textContent = plan.name;
  byId('facts').append(...facts.map(([term, value]) =>
    html('div', {}, html('dt', {}, term), html('dd', {}, value))));
  byId('recommendation').append(...plan.recommendation.map(text => html('p', {}, text)));
  byId('notes').lastChild.append(...notes.map(text => html('li', {}, text)));
}

function drawComparison() {
  const columns = [
    {of: result => result.max_utilization, shown: percent, best: Math.min, bar: true},
    {of: result => result.vs_optimum, shown: times, best: Math.min},
    {of: result => result.worst_failure?.max_utilization, shown: percent, best: Math.min},
    {of: result => result.pair_vs_max_flow.mean, shown: percent, best: Math.max, bar: true},
    {of: result => result.pair_vs_spf, shown: times, best: Math.max},
    {of: result => result.stretch.mean, shown: times, best: Math.min},
  ];
  const cell = ({of, shown, best, bar}, index) => {
    const values = plan.algorithms.map(of);
    if ((values[index] ?? null) === null) return html('td', {}, '–');
    const text = shown(values[index]);
    const width = 80 * values[index] / (Math.max(...values) || 1);
    const style = `width: ${width}px; background: ${SERIES_COLORS[index]}`;
    // Dropping traffic is an easy way to idle links, so it wins nothing.
    const rivals = values.filter((_, i) => plan.algorithms[i].unrouted === 0);
    return html('td', {class: text === shown(best(...rivals)) ? 'best' : ''},
                bar ? html('span', {class: 'bar', style}) : '', text);
  };

  plan.algorithms.forEach(({name}, algorithm) => {
    const badge = name === plan.recommended ? html('span', {class: 'badge'}, 'recommended') : '';
    const row = html('tr', {}, html('td', {}, swatch(SERIES_COLORS[algorithm]), name, badge),
                     ...columns.map(column => cell(column, algorithm)));
    const button = html('button', {}, name);
    row.onclick = button.onclick = () => update({algorithm});
    byId('comparison').tBodies[0].append(row);
    byId('algorithms').append(button);
  });
}

function wireControls() {
  const byName = [...plan.routers.keys()]
    .sort((a, b) => names[a].localeCompare(names[b], undefined, {numeric: true}));

  byId('destination').append(html('option', {value: -1}, 'none: show loads'),
                             ...byName.map(value => html('option', {value}, names[value])));
  byId('destination').onchange = ({target}) => update({destination: Number(target.value)});
  byId('failure').onchange = ({target}) => update({afterFailure: target.checked, destination: -1});
  byId('failure-choice').hidden = plan.failures_tried === 0;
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
      return html('tr', {}, html('td', {}, directionName(direction), html('small', {}, load)),
                  html('td', {class: 'figure'},
                       swatch(loadColor(utilization)), percent(utilization)));
    });
  const hint = failed ? `Without the link between ${failed.from} and ${failed.to}.`
                      : 'Click a router to see how traffic for it is split.';
  const lost = unrouted > 0 ? ` ${rate(unrouted)} has no route.` : '';
  return panel('Busiest links', hint + lost, rows);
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
    html('span', {class: 'key'}, swatch(OVERLOAD_COLOR), 'overloaded'),
    'Each half of a link shows what leaves its end. Width is capacity.',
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
  map.show({outcome, failed: outcome.failed?.link, destination, splits});
  drawCharts(outcomes, algorithm);
}

drawSummary();
drawComparison();
wireControls();
update({});
map.fit();
