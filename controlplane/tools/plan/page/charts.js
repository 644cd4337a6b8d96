// The plots: a line for each algorithm, over the share of cases or over time.

const CHART = {width: 380, height: 230, left: 44, right: 16, top: 10, bottom: 36};

function axisTicks(low, high) {
  const rough = (high - low) / 4;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find(factor => decade * factor >= rough * 0.999);
  const first = Math.floor(low / step + 1e-6);
  const last = Math.ceil(high / step - 1e-6);
  return Array.from({length: last - first + 1}, (_, i) => (first + i) * step);
}

function chart({title, hint, cases, series, floor, ceiling, label,
                along = share => `${100 * share}%`}, chosen) {
  const {width, height, left, right, top, bottom} = CHART;
  const ticks = axisTicks(Math.min(floor, ...series.map(values => Math.min(...values))),
                          Math.max(ceiling, ...series.map(values => Math.max(...values))));
  const x = share => left + share * (width - left - right);
  const y = value =>
    height - bottom - (value - ticks[0]) / (ticks.at(-1) - ticks[0]) * (height - top - bottom);
  const picture = svg('svg', {viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': title});

  for (const tick of ticks) {
    picture.append(svg('line', {x1: x(0), x2: x(1), y1: y(tick), y2: y(tick)}),
                   svg('text', {x: left - 6, y: y(tick) + 4, 'text-anchor': 'end'}, label(tick)));
  }
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    picture.append(svg('text', {x: x(share), y: y(ticks[0]) + 15, 'text-anchor': 'middle'},
                       along(share)));
  }
  picture.append(svg('text', {x: x(0.5), y: height - 4, 'text-anchor': 'middle'}, cases));

  const lines = series.map((values, i) => svg('polyline', {
    points: values.map((value, rank) => `${x(rank / (values.length - 1))},${y(value)}`).join(' '),
    stroke: SERIES_COLORS[i],
    'stroke-dasharray': SERIES_DASHES[i],
    class: i === chosen ? 'chosen' : '',
  }, svg('title', {}, plan.algorithms[i].name)));
  picture.append(...lines, lines[chosen]);

  const keys = plan.algorithms.map(({name}, i) => {
    const style = `stroke: ${SERIES_COLORS[i]}; stroke-dasharray: ${SERIES_DASHES[i]}`;
    return html('span', {class: 'key'}, svg('svg', {}, svg('path', {d: 'M0 4h22', style})), name);
  });
  return html('div', {class: 'card'},
              html('h2', {}, title), html('p', {class: 'hint'}, hint), picture, ...keys);
}

function drawCharts(outcomes, chosen) {
  const round = value => Number(value.toPrecision(3));
  const asPercent = value => `${round(100 * value)}%`;
  const utilizations = outcome =>
    directions.map(direction => utilizationOf(outcome, direction)).sort((a, b) => a - b);
  const {convergence} = plan.algorithms.find(result => result.convergence);
  const optimum = plan.optimum.max_utilization;

  byId('charts').replaceChildren(...[
    {
      title: 'Link load', hint: 'A low right end is better.', cases: 'links, idlest first',
      series: outcomes.map(utilizations), floor: 0, ceiling: 0.001, label: asPercent,
    },
    {
      title: "One pair's bandwidth", hint: 'Against its max-flow. Higher is better.',
      cases: 'pairs, worst served first', floor: 0, ceiling: 1, label: asPercent,
      series: plan.algorithms.map(result => result.pair_vs_max_flow.percentiles),
    },
    {
      title: 'Path stretch', hint: 'Hops against spf. Lower is better.',
      cases: 'pairs, least stretched first', floor: 1, ceiling: 1.2,
      series: plan.algorithms.map(result => result.stretch.percentiles),
      label: value => `${round(value)}×`,
    },
    {
      title: 'Convergence', cases: 'time since the traffic began', label: asPercent,
      hint: `The busiest link${optimum ? `; the optimum is ${percent(optimum)}` : ''}.`,
      floor: optimum ?? 0, ceiling: (optimum ?? 0) + 0.001,
      along: share => `${share * (convergence.length - 1)} s`,
      series: plan.algorithms.map(result =>
        result.convergence ?? [result.max_utilization, result.max_utilization]),
    },
  ].map(description => chart(description, chosen)));
}
