#include "controlplane/daemon/control/cut.h"

#include "controlplane/daemon/control/describe.h"

struct parts {
	const struct origin_view *origins; /* by rising id */
	size_t count;
	size_t *leaders;
};

static int compare_id(const void *id, const void *origin)
{
	return COMPARE(*(const uint32_t *)id, ((const struct origin_view *)origin)->id);
}

static size_t leader_of(const struct parts *parts, size_t index)
{
	while (parts->leaders[index] != index)
		index = parts->leaders[index] = parts->leaders[parts->leaders[index]];
	return index;
}

static void join(const struct parts *parts, uint32_t a, uint32_t b)
{
	const struct origin_view *first = parts->origins;
	const struct origin_view *x = bsearch(&a, first, parts->count, sizeof(*x), compare_id);
	const struct origin_view *y = bsearch(&b, first, parts->count, sizeof(*y), compare_id);

	if (x && y && x->reachable && y->reachable)
		parts->leaders[leader_of(parts, x - first)] = leader_of(parts, y - first);
}

/* Routers on a segment name only its hub, but stay joined without it. */
static void join_links(const struct parts *parts, const struct origin_view *origin, uint32_t gone)
{
	const struct record_link *end = origin->links + origin->link_count;

	for (const struct record_link *link = origin->links; link < end; link++) {
		if (!(link->use & LINK_USE_DATA) || link->neighbor == gone)
			continue;
		if (origin->id != gone)
			join(parts, origin->id, link->neighbor);
		for (const struct record_link *other = link; origin->id == gone && other < end;
		     other++)
			if (other->interface == link->interface && other->use & LINK_USE_DATA)
				join(parts, link->neighbor, other->neighbor);
	}
}

/* Of the parts that the router has a data link to, and of those alone, how many routers each has.
 */
static void measure(const struct parts *parts, const struct origin_view *self, size_t *sizes)
{
	for (size_t i = 0; i < self->link_count; i++) {
		const struct origin_view *next = bsearch(&self->links[i].neighbor, parts->origins,
		                                         parts->count, sizeof(*next), compare_id);

		if (next && self->links[i].use & LINK_USE_DATA)
			sizes[leader_of(parts, next - parts->origins)] = 1;
	}
	for (size_t i = 0; i < parts->count; i++)
		if (leader_of(parts, i) != i && sizes[leader_of(parts, i)])
			sizes[leader_of(parts, i)]++;
}

json_t *describe_cut_off(const struct view *view)
{
	uint32_t id = view->files->config.router.id;
	size_t count, largest = 0;
	AUTO_FREE struct origin_view *origins = router_origins(view->protocol->router, &count);
	AUTO_FREE size_t *leaders = xcalloc(count + 1, sizeof(*leaders));
	AUTO_FREE size_t *sizes = xcalloc(count + 1, sizeof(*sizes));
	const struct origin_view *self = bsearch(&id, origins, count, sizeof(*self), compare_id);
	struct parts parts = {origins, count, leaders};
	json_t *names = json_array();

	for (size_t i = 0; i < count; i++)
		leaders[i] = i;
	for (size_t i = 0; i < count; i++)
		join_links(&parts, &origins[i], id);
	if (self)
		measure(&parts, self, sizes);
	for (size_t i = 0; i < count; i++)
		largest = sizes[i] > sizes[largest] ? i : largest;
	for (size_t i = 0; i < count; i++)
		if (leader_of(&parts, i) != largest && sizes[leader_of(&parts, i)])
			json_array_append_new(names, describe_router_name(view, origins[i].id));
	return names;
}
