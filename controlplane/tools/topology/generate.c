#include "controlplane/tools/topology/generate.h"

#include <math.h>

#include "common/rng.h"
#include "common/units.h"
#include "common/vec.h"

#define PLANE_SIDE 1000.0
#define WAXMAN_BETA 0.2

static const char *const model_names[] = {
	"barabasi-albert", "waxman", "erdos-renyi", "full-mesh", "shared-segment", NULL,
};

struct generator {
	struct topology *topology;
	struct topology_recipe recipe; /* with its defaults filled in */
	/* Two streams, so that a seed gives the same shape whatever the attributes' ranges. */
	struct rng shape, attributes;
	GHashTable *linked; /* pairs of routers */
};

static uint64_t draw(struct rng *rng, struct topology_range range)
{
	return range.min + rng_below(rng, range.max - range.min + 1);
}

/* Whole Mbit/s where the range is in those, so that the file is pleasant to read. */
static uint64_t draw_bandwidth(struct rng *rng, struct topology_range range)
{
	uint64_t step = 1000000;

	while (range.min % step || range.max % step)
		step /= 1000;
	return step * draw(rng, (struct topology_range){range.min / step, range.max / step});
}

static struct topology_end draw_end(struct generator *gen)
{
	struct topology_end end = {0};

	end.bandwidth = draw_bandwidth(&gen->attributes, gen->recipe.bandwidth);
	end.broadcast_cost = draw(&gen->attributes, gen->recipe.broadcast_cost);
	return end;
}

/* Returns false if the two are one router, or linked already. */
static bool join(struct generator *gen, uint32_t a, uint32_t b)
{
	uint32_t pair = MIN(a, b) * TOPOLOGY_MAX_ROUTERS + MAX(a, b);
	struct topology_end from, to;

	if (a == b || !g_hash_table_add(gen->linked, GUINT_TO_POINTER(pair)))
		return false;
	from = to = draw_end(gen);
	from.router = MIN(a, b);
	to.router = MAX(a, b);
	topology_add_link(gen->topology, from, to)->delay_us = gen->recipe.delay_us;
	return true;
}

static void join_all(struct generator *gen, uint32_t routers)
{
	for (uint32_t a = 0; a < routers; a++)
		for (uint32_t b = a + 1; b < routers; b++)
			join(gen, a, b);
}

static void barabasi_albert(struct generator *gen)
{
	const struct topology *topology = gen->topology;
	uint32_t m = gen->recipe.links_per_router;

	join_all(gen, MIN(m + 1, topology->router_count));
	for (uint32_t router = m + 1; router < topology->router_count; router++) {
		uint64_t old_ends = (uint64_t)topology->link_count * 2;

		/* A random end of a random link is a router drawn in proportion to its degree. */
		for (uint32_t added = 0; added < m;) {
			uint64_t end = rng_below(&gen->shape, old_ends);

			added += join(gen, router, topology->links[end / 2].ends[end % 2].router);
		}
	}
}

/* Tries to link `router` to one below `bound`; the nearer that is, the likelier. */
static bool join_near(struct generator *gen, uint32_t router, uint32_t bound)
{
	uint32_t other = rng_below(&gen->shape, bound);
	const struct topology_router *routers = gen->topology->routers;
	double distance =
		hypot(routers[router].x - routers[other].x, routers[router].y - routers[other].y);

	return rng_unit(&gen->shape) < exp(-distance / (WAXMAN_BETA * PLANE_SIDE * M_SQRT2)) &&
	       join(gen, router, other);
}

/* How many more links the first `count` routers could have. */
static uint64_t room_among_first(const struct topology *topology, uint64_t count)
{
	uint64_t room = count * (topology->router_count - 1) - count * (count - 1) / 2;

	for (uint32_t i = 0; i < topology->link_count; i++)
		room -= MIN(topology->links[i].ends[0].router, topology->links[i].ends[1].router) <
		        count;
	return room;
}

static void waxman(struct generator *gen)
{
	struct topology *topology = gen->topology;
	uint64_t n = topology->router_count, m = gen->recipe.links_per_router;

	for (uint32_t i = 0; i < n; i++) {
		topology->routers[i].placed = true;
		topology->routers[i].x = floor(rng_unit(&gen->shape) * PLANE_SIDE);
		topology->routers[i].y = floor(rng_unit(&gen->shape) * PLANE_SIDE);
	}
	for (uint32_t router = 1; router < n; router++)
		for (uint32_t added = 0; added < MIN(m, router);)
			added += join_near(gen, router, router);
	/* The first routers found too few before them, and make up for it now while they can. */
	for (uint64_t first = MIN(m, n), room = room_among_first(topology, first);
	     topology->link_count < MIN(n * m, n * (n - 1) / 2);) {
		bool joined = join_near(gen, rng_below(&gen->shape, room ? first : n), n);

		room -= room && joined;
	}
}

/* Links the first router of each further part to a random router before it. */
static void join_parts(struct generator *gen)
{
	AUTO_FREE uint32_t *part_of = xcalloc(gen->recipe.routers, sizeof(*part_of));
	uint32_t next_part = 1;

	topology_parts(gen->topology, part_of);
	for (uint32_t router = 0; router < gen->recipe.routers; router++)
		if (part_of[router] == next_part)
			next_part += join(gen, router, rng_below(&gen->shape, router));
}

static void erdos_renyi(struct generator *gen)
{
	for (uint32_t a = 0; a < gen->recipe.routers; a++)
		for (uint32_t b = a + 1; b < gen->recipe.routers; b++)
			if (rng_unit(&gen->shape) < gen->recipe.probability)
				join(gen, a, b);
	join_parts(gen);
}

static void full_mesh(struct generator *gen)
{
	join_all(gen, gen->recipe.routers);
}

static void shared_segment(struct generator *gen)
{
	uint32_t count = gen->recipe.routers;
	AUTO_FREE struct topology_end *ends = xcalloc(count, sizeof(*ends));
	struct topology_end end = draw_end(gen);

	for (end.router = 0; end.router < count; end.router++)
		ends[end.router] = end;
	topology_add_segment(gen->topology, "lan", ends, count)->delay_us = gen->recipe.delay_us;
}

static struct topology_recipe with_defaults(struct topology_recipe recipe)
{
	recipe.links_per_router = recipe.links_per_router ?: 2;
	recipe.delay_us = recipe.delay_us ?: TOPOLOGY_DEFAULT_DELAY_US;
	if (recipe.bandwidth.max == 0)
		recipe.bandwidth.min = recipe.bandwidth.max = TOPOLOGY_DEFAULT_BANDWIDTH;
	if (recipe.probability == 0 && recipe.routers > 1)
		recipe.probability = MIN(1, 2.0 * recipe.links_per_router / (recipe.routers - 1));
	return recipe;
}

static double expected_links(const struct topology_recipe *recipe)
{
	double n = recipe->routers, pairs = n * (n - 1) / 2;

	switch (recipe->model) {
	case TOPOLOGY_FULL_MESH:
		return pairs;
	case TOPOLOGY_ERDOS_RENYI:
		return pairs * recipe->probability;
	case TOPOLOGY_SHARED_SEGMENT:
		return n;
	default:
		return MIN(pairs, n * recipe->links_per_router);
	}
}

static int check_recipe(const struct topology_recipe *recipe, struct error *err)
{
	if (recipe->routers < 2 || recipe->routers > TOPOLOGY_MAX_ROUTERS)
		return error_set(err, EINVAL, "expected 2 to %u routers, got %u",
		                 TOPOLOGY_MAX_ROUTERS, recipe->routers);
	if (recipe->bandwidth.min == 0 || recipe->bandwidth.min > recipe->bandwidth.max ||
	    recipe->broadcast_cost.min > recipe->broadcast_cost.max)
		return error_set(err, EINVAL, "expected a range to go from low to high");
	if (expected_links(recipe) > TOPOLOGY_MAX_LINKS)
		return error_set(err, E2BIG, "that takes %.0f links, more than the limit of %u",
		                 expected_links(recipe), TOPOLOGY_MAX_LINKS);
	return 0;
}

int topology_generate(struct topology *topology, const struct topology_recipe *recipe,
                      struct error *err)
{
	static void (*const models[TOPOLOGY_MODEL_COUNT])(struct generator *) = {
		barabasi_albert, waxman, erdos_renyi, full_mesh, shared_segment,
	};
	struct generator gen = {
		.topology = topology,
		.recipe = with_defaults(*recipe),
		.shape = {mix64(recipe->seed)},
		.attributes = {mix64(~recipe->seed)},
	};
	int rc = check_recipe(&gen.recipe, err);

	*topology = (struct topology){0};
	if (rc < 0)
		return rc;
	topology->name = xasprintf("%s-%u", model_names[recipe->model], recipe->routers);
	for (uint32_t i = 0; i < recipe->routers; i++) {
		AUTO_FREE char *name = xasprintf("r%u", i);

		topology_add_router(topology, name);
	}
	gen.linked = g_hash_table_new(NULL, NULL);
	models[recipe->model](&gen);
	g_hash_table_destroy(gen.linked);
	return 0;
}

const char *topology_model_name(enum topology_model model)
{
	return model_names[model];
}

int topology_model_parse(const char *name, enum topology_model *model, struct error *err)
{
	static const char *const short_names[] = {"ba", "wa", "er", "mesh", "segment", NULL};
	int index = choice_parse(name, short_names, NULL);

	if (index < 0)
		index = choice_parse(name, model_names, err);
	if (index < 0)
		return index;
	*model = index;
	return 0;
}
