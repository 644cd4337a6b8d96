#include "controlplane/algorithms/adaptive/pinned.h"

#include "common/util.h"

#include <float.h>
#include <math.h>

/* How easily a node's traffic gets to the end at hand: 1 without prices, 0 if it has no way. */
struct passage {
	uint64_t search;
	double ease;
};

struct pinned {
	const struct graph *graph;
	const double *ease;
	struct passage *passages; /* by node */
	uint64_t search;
	const struct terrain *terrain;
	uint32_t destination;
	uint32_t end;
};

struct pinned *pinned_new(const struct graph *graph, const double *ease)
{
	struct pinned *pinned = xcalloc(1, sizeof(*pinned));

	*pinned = (struct pinned){graph, ease, xcalloc(graph->node_count, sizeof(struct passage))};
	return pinned;
}

void pinned_free(struct pinned *pinned)
{
	free(pinned->passages);
	free(pinned);
}

static bool is_end(const struct pinned *pinned, uint32_t node)
{
	const struct graph_exit *exit = graph_find_exit(pinned->graph, pinned->destination, node);

	if (!exit || exit->use == EXIT_STANDBY)
		return false;
	for (unsigned i = 0; i < exit->way.gateway_count; i++)
		if (exit->way.gateways[i].name == pinned->end)
			return true;
	return !pinned->end || pinned->graph->ids[node] == pinned->end;
}

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than there are nodes */
static double ease_from(struct pinned *pinned, uint32_t node)
{
	struct passage *passage = &pinned->passages[node];
	double sum = 0, shares = 0;

	if (passage->search == pinned->search)
		return passage->ease;
	*passage = (struct passage){pinned->search, is_end(pinned, node)};
	if (passage->ease > 0)
		return passage->ease;
	graph_for_each_arc(pinned->graph, node, arc) {
		const struct slope *slope = &pinned->terrain->slopes[arc];
		bool is_hop = slope->share > 0 && !slope->uphill;
		double onward = is_hop ? ease_from(pinned, pinned->graph->arcs[arc].to) : 0;

		sum += slope->share * pinned->ease[arc] * onward;
		shares += onward > 0 ? slope->share : 0;
	}
	passage->ease = shares > 0 ? MAX(sum / shares, DBL_MIN) : 0;
	return passage->ease;
}

static double ease_of(struct pinned *pinned, const struct route_hop *hop)
{
	double crossing = hop->last_arc == hop->arc ? 1 : pinned->ease[hop->last_arc];

	return MAX(pinned->ease[hop->arc] * crossing * ease_from(pinned, hop->neighbor), DBL_MIN);
}

static void steer_end(struct pinned *pinned, struct route_hop *hops, uint32_t count)
{
	double parts[ROUTE_MAX_HOPS], sum = 0, change = 0;
	uint32_t total = 0, given = 0, heaviest = 0;

	for (uint32_t i = 0; i < count; i++) {
		parts[i] = hops[i].weight * ease_of(pinned, &hops[i]);
		heaviest = parts[i] > parts[heaviest] ? i : heaviest;
		sum += parts[i];
		total += hops[i].weight;
	}
	for (uint32_t i = 0; i < count; i++)
		change = MAX(change, fabs(parts[i] / sum - (double)hops[i].weight / total));
	if (change < 1.0 / STEERING_GRAIN || total < ROUTE_MAX_HOPS * STEERING_GRAIN)
		return;
	for (uint32_t i = 0; i < count; i++) {
		uint32_t grains = (uint32_t)(parts[i] / sum * STEERING_GRAIN);

		hops[i].weight = MAX(grains * (total / STEERING_GRAIN), 1);
		given += hops[i].weight;
	}
	hops[heaviest].weight += total - given;
}

void pinned_steer(struct pinned *pinned, uint32_t destination, const struct terrain *terrain,
                  struct route_hop *hops, uint32_t count)
{
	pinned->destination = destination;
	pinned->terrain = terrain;
	for (uint32_t first = 0, next = 0; first < count; first = next) {
		while (next < count && hops[next].end == hops[first].end)
			next++;
		pinned->end = hops[first].end;
		pinned->search++;
		if (next - first > 1)
			steer_end(pinned, &hops[first], next - first);
	}
}
