#include <criterion/criterion.h>
#include <errno.h>

#include "common/bytes.h"
#include "tests/unit/distance_vector/mesh.h"

#define FAR (UINT64_MAX / 4)

static void shortest_distances(const struct mesh *mesh, unsigned to, uint64_t *distances)
{
	for (unsigned a = 0; a < mesh->size; a++)
		distances[a] = a == to ? 0 : FAR;
	for (unsigned round = 0; round < mesh->size; round++)
		for (unsigned a = 0; a < mesh->size; a++)
			for (unsigned b = 0; b < mesh->size; b++)
				if (mesh->arcs[a][b].peer)
					distances[a] = MIN(distances[a],
					                   mesh->arcs[a][b].cost + distances[b]);
}

static bool has_shortest_paths(const struct mesh *mesh, unsigned to)
{
	uint64_t distances[MESH_MAX];

	shortest_distances(mesh, to, distances);
	for (unsigned a = 0; a < mesh->size; a++) {
		unsigned expected = 0;

		for (unsigned b = 0; b < mesh->size; b++)
			if (mesh->arcs[a][b].peer &&
			    mesh->arcs[a][b].cost + distances[b] == distances[a])
				expected |= 1U << b;
		if (mesh_hops(mesh, a, to) != expected || !dv_is_idle(mesh->routers[a].dv))
			return false;
	}
	return true;
}

static void change_something(struct mesh *mesh)
{
	unsigned a = rng_below(&mesh->rng, mesh->size);
	unsigned b = (a + 1 + rng_below(&mesh->rng, mesh->size - 1)) % mesh->size;
	unsigned choice = rng_below(&mesh->rng, 12);

	if (choice < 4)
		mesh_link(mesh, a, b, 1 + rng_below(&mesh->rng, choice ? 3 : 50));
	else if (choice < 7)
		mesh_cut(mesh, a, b);
	else if (choice < 9)
		mesh_drop(mesh, a, b);
	else if (choice < 11)
		mesh_reset_channel(mesh, a, b);
	else
		mesh_wait(mesh);
}

Test(distance_vector, any_order_of_messages_is_loop_free_and_ends_on_shortest_paths)
{
	for (unsigned seed = 1; seed <= 150; seed++) {
		struct mesh *mesh = mesh_new(3 + seed % (MESH_MAX - 2), seed);

		for (unsigned change = 0; change < 80; change++) {
			change_something(mesh);
			for (unsigned steps = rng_below(&mesh->rng, 20); steps > 0; steps--)
				mesh_step(mesh);
		}
		mesh_wait(mesh);
		mesh_wait(mesh);
		mesh_drain(mesh);
		for (unsigned to = 0; to < mesh->size; to++)
			cr_assert(has_shortest_paths(mesh, to), "seed %u, destination %u", seed,
			          to);
		mesh_free(mesh);
	}
}

/* 0 - 1 - 2 - 3 - 0, each link with the given cost in both directions. */
static struct mesh *ring(uint64_t a, uint64_t b, uint64_t c, uint64_t d)
{
	struct mesh *mesh = mesh_new(4, 1);

	mesh_link(mesh, 0, 1, a);
	mesh_link(mesh, 1, 2, b);
	mesh_link(mesh, 2, 3, c);
	mesh_link(mesh, 3, 0, d);
	mesh_drain(mesh);
	return mesh;
}

Test(distance_vector, a_frozen_router_forwards_over_its_alternate)
{
	struct mesh *mesh = ring(1, 1, 5, 1);

	cr_assert_eq(mesh_hops(mesh, 2, 0), 1 << 1);
	cr_assert_eq(mesh_alternates(mesh, 2, 0), 1 << 3);
	mesh_cut(mesh, 1, 2);
	cr_assert(dv_is_frozen(mesh->routers[2].dv, 1));
	cr_assert_eq(mesh_hops(mesh, 2, 0), 1 << 3);
	mesh_drain(mesh);
	cr_assert_not(dv_is_frozen(mesh->routers[2].dv, 1));
	cr_assert_eq(mesh->routers[2].routes[0].distance, 6);
	mesh_free(mesh);
}

Test(distance_vector, a_lost_destination_is_not_counted_to_infinity)
{
	struct mesh *mesh = mesh_new(4, 1);

	mesh_link(mesh, 0, 1, 1);
	mesh_link(mesh, 1, 2, 1);
	mesh_link(mesh, 2, 3, 1);
	mesh_link(mesh, 3, 1, 1);
	mesh_drain(mesh);
	mesh->messages = 0;
	mesh_cut(mesh, 0, 1);
	mesh_drain(mesh);
	cr_assert(has_shortest_paths(mesh, 0));
	cr_assert_eq(mesh_hops(mesh, 2, 0), 0);
	cr_assert_leq(mesh->messages, 12, "a query and a reply on each arc of the triangle");
	mesh_free(mesh);
}

Test(distance_vector, a_neighbour_that_dies_counts_as_having_replied)
{
	struct mesh *mesh = ring(1, 1, 1, 10);

	mesh_cut(mesh, 0, 1);
	cr_assert(dv_is_frozen(mesh->routers[1].dv, 1));
	mesh_cut(mesh, 1, 2);
	cr_assert(dv_is_frozen(mesh->routers[1].dv, 1), "2 may not have noticed yet");
	mesh_wait(mesh);
	cr_assert_not(dv_is_frozen(mesh->routers[1].dv, 1));
	mesh_free(mesh);
}

Test(distance_vector, a_restart_changes_no_route)
{
	struct mesh *mesh = ring(1, 2, 1, 2);
	unsigned before[4][4];

	for (unsigned i = 0; i < 16; i++)
		before[i / 4][i % 4] = mesh_hops(mesh, i / 4, i % 4);
	mesh_restart(mesh, 1);
	mesh_drain(mesh);
	mesh_wait(mesh);
	do {
		for (unsigned i = 0; i < 16; i++)
			cr_assert_eq(mesh_hops(mesh, i / 4, i % 4), before[i / 4][i % 4]);
	} while (mesh_step(mesh));
	mesh_cut(mesh, 1, 0);
	mesh_drain(mesh);
	cr_assert(has_shortest_paths(mesh, 0));
	mesh_free(mesh);
}

Test(distance_vector, bad_news_during_a_restart_waits_for_it)
{
	struct mesh *mesh = ring(1, 1, 1, 10);

	mesh_restart(mesh, 2);
	mesh_cut(mesh, 0, 1);
	mesh_drain(mesh);
	cr_assert(dv_is_frozen(mesh->routers[1].dv, 1));
	mesh_wait(mesh);
	mesh_drain(mesh);
	for (unsigned to = 0; to < mesh->size; to++)
		cr_assert(has_shortest_paths(mesh, to));
	mesh_free(mesh);
}

Test(distance_vector, a_cut_message_and_a_full_table_are_refused)
{
	struct mesh *mesh = ring(1, 1, 1, 1);
	struct dv_peer *peer = mesh->arcs[0][1].peer;
	uint8_t message[DV_MESSAGE_MAX];
	struct writer out = writer_over(message, sizeof(message));

	for (uint32_t id = 100; id <= 100 + MESH_MAX; id++) {
		write_u8(&out, 1);
		write_u32(&out, id);
		write_u64(&out, DV_UNREACHABLE);
	}
	cr_assert_eq(dv_receive(mesh->routers[0].dv, peer, message, out.length - 1), -EBADMSG);
	cr_assert_eq(dv_receive(mesh->routers[0].dv, peer, message, out.length), -E2BIG);
	mesh_wait(mesh);
	cr_assert(has_shortest_paths(mesh, 2));
	mesh_free(mesh);
}
