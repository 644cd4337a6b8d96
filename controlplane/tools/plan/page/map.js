// The map. It is laid out in pixels anew at each zoom, so lines and names keep their size.

const MAP_MARGIN = 46;
const LANE_GAP = 8;
const PICK_RADIUS = 14;
const BUSY_ROUTERS = 5;
const OVERLOADS_LABELLED = 12;

class NetworkMap {
  constructor(element, onPick) {
    this.element = element;
    this.onPick = onPick;
    this.view = {};
    this.lanes = NetworkMap.lanes();
    const logs = directions.map(({capacity}) => Math.log(capacity));
    const [low, high] = [Math.min(...logs), Math.max(...logs)];
    this.thickness = logs.map(log => high > low ? 0.55 + 0.8 * (log - low) / (high - low) : 1);
    this.listen();
    this.fit();
  }

  // Parallel links lie side by side: each gets an offset from the straight line.
  static lanes() {
    const bundles = new Map();
    const bundleOf = plan.links.map(({from, to}, link) => {
      const key = `${Math.min(from, to)} ${Math.max(from, to)}`;
      if (!bundles.has(key)) bundles.set(key, []);
      bundles.get(key).push(link);
      return bundles.get(key);
    });
    return bundleOf.map((bundle, link) => bundle.indexOf(link) - (bundle.length - 1) / 2);
  }

  listen() {
    const {element} = this;
    element.addEventListener('wheel', event => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, ...this.pointer(event));
    }, {passive: false});
    element.addEventListener('pointerdown', () => { this.dragged = 0; });
    element.addEventListener('pointermove', ({buttons, movementX, movementY}) => {
      if (buttons !== 1) return;
      this.dragged += Math.hypot(movementX, movementY);
      if (this.dragged > 4) this.move(1, movementX, movementY);
    });
    element.addEventListener('click', event => {
      if (!(this.dragged > 4)) this.onPick(this.routerNear(...this.pointer(event)));
    });
    window.addEventListener('resize', () => this.fit());
  }

  pointer({clientX, clientY}) {
    const {left, top} = this.element.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  // Routers on a large map are too small to hit exactly. Returns -1 if none is close.
  routerNear(x, y) {
    const distances = plan.routers.map((_, i) =>
      Math.hypot(this.points[i][0] - x, this.points[i][1] - y));
    return distances.indexOf(Math.min(PICK_RADIUS, ...distances));
  }

  fit() {
    ({width: this.width, height: this.height} = this.element.getBoundingClientRect());
    const extent = axis => {
      const values = plan.positions.map(position => position[axis]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      return {middle: (low + high) / 2, size: high - low || 1e-9};
    };
    const [across, up] = [extent(0), extent(1)];
    const scale = Math.min((this.width - 2 * MAP_MARGIN) / across.size,
                           (this.height - 2 * MAP_MARGIN) / up.size);
    this.magnification = 1;
    this.points = plan.positions.map(([x, y]) =>
      [this.width / 2 + (x - across.middle) * scale, this.height / 2 - (y - up.middle) * scale]);
    this.draw();
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    this.move(factor, x * (1 - factor), y * (1 - factor));
  }

  move(factor, right, down) {
    this.magnification *= factor;
    this.points = this.points.map(([x, y]) => [x * factor + right, y * factor + down]);
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  // `view` has an outcome to colour by, the outages, and perhaps a destination with its splits.
  show(view) {
    this.view = view;
    this.down = new Set(view.failed.flatMap(({links}) => links));
    this.fullest = directions
      .map((direction, index) => ({direction, index, load: utilizationOf(view.outcome, direction)}))
      .sort((a, b) => b.load - a.load);
    this.rankNodes();
    this.draw();
  }

  // The busiest routers carry most traffic, or stand at an end of the fullest link.
  rankNodes() {
    const {outcome, destination, failed} = this.view;
    const carried = names.map(() => 0);
    for (const direction of directions) {
      carried[direction.from] += loadOf(outcome, direction);
      carried[direction.to] += loadOf(outcome, direction);
    }
    const byTraffic = [...names.keys()].sort((a, b) => carried[b] - carried[a]);
    const routers = byTraffic.filter(node => node < plan.routers.length);
    const {from, to} = this.fullest[0].direction;
    const count = Math.min(BUSY_ROUTERS, Math.floor(routers.length / 2));

    this.dead = new Set(failed.filter(({kind}) => kind === 'router').map(({name}) => names.indexOf(name)));
    this.busy = new Set([from, to, ...routers.slice(0, count)].filter(node => carried[node] > 0));
    this.ranking = [...new Set([destination, ...this.busy, ...this.dead, ...byTraffic])]
      .filter(node => node >= 0);
  }

  // The point at `fraction` of the way along a direction.
  along({link, from, to}, fraction) {
    const [[x1, y1], [x2, y2]] = [this.points[from], this.points[to]];
    const aside = this.lanes[link] * LANE_GAP * (from < to ? 1 : -1) /
                  (Math.hypot(x2 - x1, y2 - y1) || 1);
    return [x1 + (x2 - x1) * fraction - (y2 - y1) * aside,
            y1 + (y2 - y1) * fraction + (x2 - x1) * aside];
  }

  line(direction, fraction, color, width, ...children) {
    const [[x1, y1], [x2, y2]] = [this.along(direction, 0), this.along(direction, fraction)];
    return svg('line', {x1, y1, x2, y2, style: `stroke: ${color}`, 'stroke-width': width},
               ...children);
  }

  // Each half of a link shows the direction that leaves its end. The busiest are drawn last.
  loadLines(size) {
    return this.fullest.filter(({direction}) => !this.down.has(direction.link)).reverse()
      .map(({direction, index, load}) => {
        const title = `${directionName(direction)}: ${percent(load)} of ${rate(direction.capacity)}`;
        const width = size * this.thickness[index] + (isOverload(load) ? 2 : 0);
        const line = this.line(direction, 0.5, loadColor(load), width, svg('title', {}, title));
        line.setAttribute('class', 'load');
        return line;
      });
  }

  static cross([x, y], size) {
    const d = `M${x - size} ${y - size}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}`;
    return svg('path', {d, class: 'cross'});
  }

  failedLines() {
    return directions.filter(({link}) => this.down.has(link)).flatMap(direction => {
      const title = svg('title', {}, `${directionName(direction)}: failed`);
      const line = this.line(direction, 0.5, 'var(--ink)', 1.5, title);
      line.setAttribute('class', 'failed');
      return direction.side ? [line, NetworkMap.cross(this.along(direction, 0.5), 4)] : [line];
    });
  }

  overloadSigns(size, labels) {
    return this.fullest.filter(({load}) => isOverload(load)).map(({direction, load}, rank) => {
      const [x, y] = this.along(direction, 0.3);
      const side = 3 + size;
      const points = `${x},${y - side} ${x + side},${y + 0.7 * side} ${x - side},${y + 0.7 * side}`;
      const text = `${Math.max(101, Math.round(100 * load))}%`;
      if (rank < OVERLOADS_LABELLED) labels.push({x, y, gap: side, text, kind: 'excess', rank: 1});
      return svg('polygon', {points, class: 'overload'},
                 svg('title', {}, `${directionName(direction)}: overloaded, ${percent(load)}`));
    }).reverse();
  }

  arrow(direction, size) {
    const [[x1, y1], [x, y]] = [this.along(direction, 0), this.along(direction, 0.68)];
    const angle = Math.atan2(y - y1, x - x1) * 180 / Math.PI;
    return svg('polygon', {
      points: `${size},0 ${-size},${0.8 * size} ${-size},${-0.8 * size}`,
      transform: `translate(${x} ${y}) rotate(${angle})`,
      style: 'fill: var(--accent)',
    });
  }

  splitLines(size, labels) {
    const shares = new Map();
    for (const {path, share} of this.view.splits.flat()) {
      shares.set(path[0], (shares.get(path[0]) ?? 0) + share);
      if (path[1]) shares.set(path[1], Math.max(shares.get(path[1]) ?? 0, share));
    }
    const lines = directions.filter(({side}) => side === 0)
      .map(direction => this.line(direction, 1, 'var(--idle)', 1));
    for (const [direction, share] of shares) {
      const line = this.line(direction, 1, 'var(--accent)', size * (0.2 + 0.8 * share));
      lines.push(svg('g', {class: 'split', opacity: 0.35 + 0.65 * share},
                     svg('title', {}, `${directionName(direction)}: ${percent(share)}`),
                     line, this.arrow(direction, size * (1.3 + 0.5 * share))));
      if (share > 0.005 && share < 0.995 && direction.from < plan.routers.length) {
        const [x, y] = this.along(direction, 0.35);
        labels.push({x, y, gap: -9, text: `${Math.round(100 * share)}%`, kind: 'share', rank: 3});
      }
    }
    return lines;
  }

  node(index, radius) {
    const [x, y] = this.points[index];
    const title = svg('title', {}, names[index]);
    if (index >= plan.routers.length) {
      return svg('rect', {
        x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius, class: 'node segment',
      }, title);
    }
    const chosen = index === this.view.destination ? ' chosen' : this.busy.has(index) ? ' busy' : '';
    return svg('circle', {cx: x, cy: y, r: radius, class: `node${chosen}`}, title);
  }

  nameLabels(radius) {
    return this.ranking.map(index => {
      const letters = [...names[index]];
      const text = letters.length > 22 ? `${letters.slice(0, 21).join('')}…` : names[index];
      const [x, y] = this.points[index];
      const busy = this.busy.has(index);
      const first = busy || this.dead.has(index) || index === this.view.destination;
      return {x, y, gap: radius, text, kind: busy ? 'name busy' : 'name', rank: first ? 0 : 2};
    });
  }

  // Where a label may stand: above its point, or if it matters, on any side. All are on the map.
  spots({x, y, gap, text, rank}) {
    const half = [...text].reduce((sum, letter) => sum + (letter < '\u1100' ? 3.6 : 6), 2);
    const beside = gap + half + 2;
    const offsets = [[0, -gap - 5], [0, gap + 13], [beside, 4], [-beside, 4], [0, -gap - 18], [0, gap + 26]];
    return offsets.slice(0, rank < 2 ? offsets.length : 1).map(([right, down]) =>
      ({x: Math.max(half, Math.min(this.width - half, x + right)), y: y + down, half}));
  }

  // A lower rank comes first. Leaves out each label that would crowd an earlier one.
  placeLabels(labels, room) {
    const placed = [];
    const shown = ({x, y}) => x > 0 && x < this.width && y > 0 && y < this.height;
    for (const label of labels.filter(shown).sort((a, b) => a.rank - b.rank)) {
      const margin = label.rank < 2 ? 0 : room;
      const spot = this.spots(label).find(({x, y, half}) => !placed.some(other =>
        Math.abs(other.y - y) < 13 + margin && Math.abs(other.x - x) < other.half + half + margin));
      if (spot) placed.push({...label, ...spot});
    }
    return placed.map(({x, y, text, kind}) => svg('text', {x, y, class: kind}, text));
  }

  draw() {
    if (!this.view.outcome) return;
    const spacing = this.magnification * Math.sqrt(this.width * this.height / directions.length);
    const size = Math.max(1.5, Math.min(4, spacing / 16));
    const radius = 1.8 * size - 0.9;
    const labels = this.nameLabels(radius);
    const lines = this.view.splits ? this.splitLines(size, labels) : this.loadLines(size);
    const nodes = names.map((_, index) => this.node(index, radius));
    const signs = this.view.splits ? [] : this.overloadSigns(size, labels);
    const crosses = [...this.dead].map(index => NetworkMap.cross(this.points[index], radius + 2));
    this.element.replaceChildren(svg('g', {}, ...lines, ...this.failedLines()),
                                 svg('g', {'stroke-width': 0.6 + size / 6}, ...nodes),
                                 svg('g', {}, ...signs, ...crosses),
                                 svg('g', {}, ...this.placeLabels(labels, 22 * (4 - size))));
  }
}
