#include "tests/unit/distance_vector/mesh.h"

#include <criterion/criterion.h>

static void on_send(UNUSED void *context, void *owner, const uint8_t *data, size_t length)
{
	struct mesh_arc *arc = owner;
	struct mesh_message *message = vec_add(&arc->in_flight);

	message->length = length;
	memcpy(message->data, data, length);
}

static void on_route(void *context, const struct dv_route *route)
{
	struct mesh_router *router = context;

	router->routes[route->destination - 1] = *route;
}

static unsigned as_bits(void *const *owners, uint32_t count)
{
	unsigned bits = 0;

	while (count--)
		bits |= 1U << ((const struct mesh_arc *)owners[count])->to;
	return bits;
}

unsigned mesh_hops(const struct mesh *mesh, unsigned from, unsigned to)
{
	const struct dv_route *route = &mesh->routers[from].routes[to];

	return as_bits(route->hops, route->hop_count);
}

unsigned mesh_alternates(const struct mesh *mesh, unsigned from, unsigned to)
{
	const struct dv_route *route = &mesh->routers[from].routes[to];

	return as_bits(route->alternates, route->alternate_count);
}

/* Peels off the routers that forward to none of those left; a loop is what stays. */
static bool has_loop(const struct mesh *mesh, unsigned to)
{
	unsigned left = (1U << mesh->size) - 1;

	for (unsigned before = 0; left != before;) {
		before = left;
		for (unsigned from = 0; from < mesh->size; from++)
			if (!((mesh_hops(mesh, from, to) | mesh_alternates(mesh, from, to)) & left))
				left &= ~(1U << from);
	}
	return left;
}

static void run(struct mesh *mesh, unsigned router)
{
	dv_run(mesh->routers[router].dv, mesh->now_us);
	for (unsigned to = 0; to < mesh->size; to++)
		if (has_loop(mesh, to))
			cr_assert_fail("router %u has closed a loop towards %u", router, to);
}

static void start(struct mesh *mesh, unsigned router, bool restarting)
{
	mesh->routers[router].dv = dv_create(&(struct dv_config){
		.id = router + 1,
		.destinations_max = MESH_MAX,
		.start_us = restarting ? mesh->now_us + MESH_AWARE_US : 0,
		.restarting = restarting,
		.send = on_send,
		.route = on_route,
		.context = &mesh->routers[router],
	});
}

struct mesh *mesh_new(unsigned size, uint64_t seed)
{
	struct mesh *mesh = xcalloc(1, sizeof(*mesh));

	mesh->size = size;
	mesh->rng.state = seed;
	for (unsigned a = 0; a < size; a++) {
		start(mesh, a, false);
		for (unsigned b = 0; b < size; b++)
			mesh->arcs[a][b] = (struct mesh_arc){.from = a, .to = b};
	}
	return mesh;
}

void mesh_free(struct mesh *mesh)
{
	for (unsigned a = 0; a < mesh->size; a++) {
		dv_destroy(mesh->routers[a].dv);
		for (unsigned b = 0; b < mesh->size; b++)
			vec_free(&mesh->arcs[a][b].in_flight);
	}
	free(mesh);
}

static void arc_up(struct mesh *mesh, struct mesh_arc *arc)
{
	arc->in_flight.count = 0;
	arc->peer = dv_peer_up(mesh->routers[arc->from].dv,
	                       &(struct dv_adjacency){arc->to + 1, arc->to, arc->cost, arc});
}

void mesh_drop(struct mesh *mesh, unsigned a, unsigned b)
{
	if (!mesh->arcs[a][b].peer)
		return;
	dv_peer_down(mesh->routers[a].dv, mesh->arcs[a][b].peer, mesh->now_us + MESH_AWARE_US);
	mesh->arcs[a][b].peer = NULL;
	run(mesh, a);
}

void mesh_cut(struct mesh *mesh, unsigned a, unsigned b)
{
	mesh_drop(mesh, a, b);
	mesh_drop(mesh, b, a);
}

void mesh_link(struct mesh *mesh, unsigned a, unsigned b, uint64_t cost)
{
	mesh->arcs[a][b].cost = cost;
	if (mesh->arcs[a][b].peer && mesh->arcs[b][a].peer) {
		dv_peer_set_cost(mesh->routers[a].dv, mesh->arcs[a][b].peer, cost);
	} else {
		mesh_cut(mesh, a, b);
		mesh->arcs[b][a].cost = cost;
		arc_up(mesh, &mesh->arcs[a][b]);
		arc_up(mesh, &mesh->arcs[b][a]);
	}
	run(mesh, a);
	run(mesh, b);
}

static void resume(struct mesh *mesh, struct mesh_arc *arc)
{
	arc->in_flight.count = 0;
	dv_peer_restarted(mesh->routers[arc->from].dv, arc->peer);
	run(mesh, arc->from);
}

void mesh_reset_channel(struct mesh *mesh, unsigned a, unsigned b)
{
	if (mesh->arcs[a][b].peer && mesh->arcs[b][a].peer) {
		resume(mesh, &mesh->arcs[a][b]);
		resume(mesh, &mesh->arcs[b][a]);
	}
}

void mesh_restart(struct mesh *mesh, unsigned router)
{
	dv_destroy(mesh->routers[router].dv);
	start(mesh, router, true);
	for (unsigned other = 0; other < mesh->size; other++) {
		struct mesh_arc *back = &mesh->arcs[other][router];

		if (!back->peer)
			continue;
		arc_up(mesh, &mesh->arcs[router][other]);
		dv_peer_away(mesh->routers[other].dv, back->peer);
		resume(mesh, back);
	}
}

void mesh_wait(struct mesh *mesh)
{
	for (unsigned a = 0; a < mesh->size; a++)
		for (unsigned b = 0; b < mesh->size; b++)
			if (!mesh->arcs[b][a].peer)
				mesh_drop(mesh, a, b);
	mesh->now_us += MESH_AWARE_US;
	for (unsigned router = 0; router < mesh->size; router++)
		run(mesh, router);
}

bool mesh_step(struct mesh *mesh)
{
	struct mesh_arc *chosen = NULL;
	struct dv_peer *receiver;
	unsigned busy = 0;

	for (unsigned a = 0; a < mesh->size; a++)
		for (unsigned b = 0; b < mesh->size; b++)
			if (mesh->arcs[a][b].in_flight.count && rng_below(&mesh->rng, ++busy) == 0)
				chosen = &mesh->arcs[a][b];
	if (!chosen)
		return false;
	receiver = mesh->arcs[chosen->to][chosen->from].peer;
	if (receiver &&
	    dv_receive(mesh->routers[chosen->to].dv, receiver, chosen->in_flight.items[0].data,
	               chosen->in_flight.items[0].length))
		cr_assert_fail("a message was refused");
	vec_remove(&chosen->in_flight, 0);
	mesh->messages++;
	run(mesh, chosen->to);
	return true;
}

void mesh_drain(struct mesh *mesh)
{
	for (unsigned steps = 0; mesh_step(mesh); steps++)
		if (steps > 100000)
			cr_assert_fail("the routers never fall silent");
}
