/* Which of a destination's exits take traffic. */
#include "controlplane/algorithms/exit_choice.h"

struct choice {
	const struct graph *graph;
	uint64_t *best_rank; /* per part */
	uint64_t *widest;    /* per node, the capacity of its exit if that is in use */
	uint64_t *visited;   /* per node, the number of the last search that reached it */
	uint64_t searches;
	uint32_t *queue;
};

/* Whether links of this capacity or more lead from the router to an exit that has as much. */
static bool reaches_wide_exit(struct choice *choice, uint32_t router, uint64_t capacity)
{
	const struct graph *graph = choice->graph;
	uint32_t queued = 0;

	choice->visited[router] = ++choice->searches;
	choice->queue[queued++] = router;
	for (uint32_t i = 0; i < queued; i++) {
		if (choice->widest[choice->queue[i]] >= capacity)
			return true;
		graph_for_each_arc(graph, choice->queue[i], index) {
			const struct graph_arc *arc = &graph->arcs[index];

			if (!arc->usable || arc->capacity < capacity ||
			    choice->visited[arc->to] == choice->searches)
				continue;
			choice->visited[arc->to] = choice->searches;
			choice->queue[queued++] = arc->to;
		}
	}
	return false;
}

/* Each part of a network that has fallen apart takes the best exits that it can reach. */
static void choose_by_rank(struct choice *choice, uint32_t destination)
{
	const struct graph *graph = choice->graph;

	graph_for_each_exit(graph, destination, exit)
		choice->best_rank[graph->parts[exit->router]] = UINT64_MAX;
	graph_for_each_exit(graph, destination, exit) {
		uint64_t *best = &choice->best_rank[graph->parts[exit->router]];

		*best = MIN(*best, way_out_rank(&exit->way));
	}
	graph_for_each_exit(graph, destination, exit)
		if (way_out_rank(&exit->way) > choice->best_rank[graph->parts[exit->router]])
			exit->use = EXIT_STANDBY;
}

/*
 * A link carries a destination's traffic one way only, so a router that draws traffic to its exit
 * can seldom hand any on. If that exit is narrow, this loses more than the exit adds.
 */
static void find_narrow(struct choice *choice, uint32_t destination)
{
	const struct graph *graph = choice->graph;
	uint64_t widest = 0;

	graph_for_each_exit(graph, destination, exit) {
		choice->widest[exit->router] = exit->use == EXIT_STANDBY ? 0 : exit->capacity;
		widest = MAX(widest, choice->widest[exit->router]);
	}
	graph_for_each_exit(graph, destination, exit)
		if (exit->use == EXIT_ACTIVE && exit->capacity <= widest / GRAPH_NARROW_RATIO &&
		    reaches_wide_exit(choice, exit->router, GRAPH_NARROW_RATIO * exit->capacity))
			exit->use = EXIT_NARROW;
	graph_for_each_exit(graph, destination, exit)
		choice->widest[exit->router] = 0;
}

void exit_choice_make(struct graph *graph)
{
	struct choice choice = {
		.graph = graph,
		.best_rank = xcalloc(graph->node_count, sizeof(*choice.best_rank)),
		.widest = xcalloc(graph->node_count, sizeof(*choice.widest)),
		.visited = xcalloc(graph->node_count, sizeof(*choice.visited)),
		.queue = xcalloc(graph->node_count, sizeof(*choice.queue)),
	};

	for (uint32_t shared = graph->router_count; shared < graph->destination_count; shared++) {
		choose_by_rank(&choice, shared);
		find_narrow(&choice, shared);
	}
	free(choice.best_rank);
	free(choice.widest);
	free(choice.visited);
	free(choice.queue);
}
