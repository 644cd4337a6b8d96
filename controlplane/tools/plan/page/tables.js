// The tables: the algorithms side by side, their gains by kind of traffic, and each link's worst case.

const CASES_SHOWN = 10;

const signed = value => `${value < -0.005 ? '−' : '+'}${Math.abs(100 * value).toFixed(0)}%`;
const milliseconds = value => `${value.toFixed(2).replace(/^-0\.00$/, '0.00')} ms`;
const heading = (title, hint) => html('th', {}, title, html('small', {}, hint));
const cutOff = bits => bits > 0 ? html('small', {}, `cuts off ${rate(bits)}`) : '';

function rangeCell(range) {
  if (!range) return html('td', {}, '–');
  const [least, most] = [signed(range.least), signed(range.most)];
  if (least === most) return html('td', {}, least);
  return html('td', {}, `${least} to ${most}`, html('small', {}, `median ${signed(range.median)}`));
}

function comparisonColumns() {
  return [
    {title: 'Busiest link', hint: 'load over capacity', of: result => result.max_utilization,
     shown: percent, best: Math.min, bar: true, load: true},
    plan.failed.length > 0 && {
      title: 'Intact', hint: 'before the named failures', of: result => result.intact_utilization,
      shown: percent, best: Math.min, load: true},
    {title: 'Against optimum', hint: '1× is the best possible', of: result => result.vs_optimum,
     shown: times, best: Math.min},
    {title: 'Worst failure', hint: 'busiest link then', shown: worstPercent, best: Math.min,
     of: result => result.worst_failure?.max_utilization, load: true,
     aside: result => cutOff(result.worst_failure.unrouted)},
    {title: "One pair's bandwidth", hint: 'of its max-flow', shown: percent, best: Math.max,
     of: result => result.pair_vs_max_flow.mean, bar: true},
    {title: 'Against spf', hint: "one pair's bandwidth", of: result => result.pair_vs_spf,
     shown: times, best: Math.max},
    {title: 'Stretch', hint: 'hops against spf', of: result => result.stretch.mean, shown: times,
     best: Math.min},
    {title: 'Added latency', hint: 'one way, against spf', of: result => result.latency.added_ms,
     shown: milliseconds, best: Math.min,
     aside: result => html('small', {}, `worst pair ${milliseconds(result.latency.most_added_ms)}`)},
  ].filter(Boolean);
}

function comparisonCell({of, shown, best, bar, load, aside}, index) {
  const values = plan.algorithms.map(of);
  if ((values[index] ?? null) === null) return html('td', {}, '–');
  const text = shown(values[index]);
  const width = 60 * values[index] / (Math.max(...values) || 1);
  const style = `width: ${width}px; background: ${SERIES_COLORS[index]}`;
  // Dropping traffic is an easy way to idle links, so it wins nothing.
  const rivals = values.filter((_, i) => plan.algorithms[i].unrouted === 0);
  return html('td', {class: text === shown(best(...rivals)) ? 'best' : ''},
              bar ? html('span', {class: 'bar', style}) : '',
              load ? overloadMark(values[index]) : '', text, aside?.(plan.algorithms[index]) ?? '');
}

function algorithmCell(index) {
  const {name} = plan.algorithms[index];
  const badge = name === plan.recommended ? html('span', {class: 'badge'}, 'recommended') : '';
  return html('td', {}, swatch(SERIES_COLORS[index]), name, badge);
}

function drawComparison(onChoose) {
  const columns = comparisonColumns();
  const {tHead, tBodies: [body]} = byId('comparison');

  tHead.rows[0].append(...columns.map(({title, hint}) => heading(title, hint)));
  plan.algorithms.forEach((_, algorithm) => {
    const row = html('tr', {}, algorithmCell(algorithm),
                     ...columns.map(column => comparisonCell(column, algorithm)));
    row.onclick = () => onChoose(algorithm);
    body.append(row);
  });
}

function drawGains() {
  const kinds = Object.keys(plan.algorithms[0].gain?.by_kind ?? {});
  const {tHead, tBodies: [body]} = byId('gains').querySelector('table');

  byId('gains').hidden = kinds.length === 0;
  tHead.rows[0].append(
    heading('All kinds', `${plan.traffic.matrices} matrices`),
    heading('All kinds', `after the worst failure${sampled ? ' tried' : ''}`),
    ...kinds.map(kind => heading(kind, '')));
  plan.algorithms.forEach(({gain}, algorithm) => {
    const ranges = [gain, gain?.after_failure, ...kinds.map(kind => gain?.by_kind[kind])];
    if (algorithm > 0) body.append(html('tr', {}, algorithmCell(algorithm), ...ranges.map(rangeCell)));
  });
}

function demandList({total, count, largest}) {
  const rest = largest.reduce((left, demand) => left - demand.rate, total);
  const lines = largest.map(demand => [...pairName(demand.from, demand.to), `: ${rate(demand.rate)}`]);
  if (count > largest.length) lines.push([`${count - largest.length} more: ${rate(rest)}`]);
  if (lines.length < 2) return html('div', {}, ...lines[0] ?? ['none']);
  return html('details', {}, html('summary', {}, ...lines[0]),
              ...lines.slice(1).map(line => html('div', {}, ...line)));
}

function caseRow({link, from, to, utilization, worst_utilization: worst, failed, unrouted, demands}) {
  const number = plan.links[link].name.slice(from.length + '--'.length + to.length);
  const cause = failed ? [outageName(failed), cutOff(unrouted)] : [`none${sampled ? ' found' : ''}`];
  return html('tr', {},
              html('td', {}, ...pairName(from, to), number && ` ${number}`),
              html('td', {class: 'figure'}, overloadMark(utilization), percent(utilization)),
              html('td', {class: 'figure'}, overloadMark(worst), worstPercent(worst)),
              html('td', {class: 'words'}, ...cause),
              html('td', {class: 'words'}, demands ? demandList(demands) : 'ask with --link'));
}

function drawCases(most = CASES_SHOWN) {
  const wanted = byId('case-filter').value.trim().toLowerCase();
  const cases = plan.worst_cases.filter(({link}) => plan.links[link].name.toLowerCase().includes(wanted));

  byId('cases-title').textContent = `Each link at its worst, under ${plan.explained}`;
  byId('cases').querySelector('tbody').replaceChildren(...cases.slice(0, most).map(caseRow));
  byId('all-cases').hidden = cases.length <= most;
  byId('all-cases').textContent = `Show all ${cases.length}`;
  byId('all-cases').onclick = () => drawCases(Infinity);
  byId('case-filter').oninput = () => drawCases();
}
