/* Routes: records who asked for each prefix, and keeps the tries equal to the winners. */
#include "dataplane/fib/writer.h"

_Static_assert(TRIE_TARGET_BITS <= 22 && FIB_MAX_INTERFACES <= 1 << 10, "a route must hold both");

static bool is_well_formed(const struct ip_prefix *prefix)
{
	unsigned size = ip_family_size(prefix->addr.family);

	return size && prefix->length <= 8 * size;
}

static uint32_t winning_target(const struct route *route)
{
	if (!route->sources)
		return TARGET_UNREACHABLE;
	if (route->sources & ROUTE_LOCAL)
		return TARGET_LOCAL;
	if (route->sources & ROUTE_NEIGHBOR)
		return route->host;
	if (route->sources & ROUTE_CONNECTED)
		return TARGET_FIRST_CONNECTED + route->interface;
	return route->target;
}

/* Shows workers a changed route. One with no source left is removed. */
static void commit(struct fib *fib, enum fib_family family, struct route *route, uint32_t before)
{
	struct key prefix = route_key(route);

	if (!route->sources) {
		rib_remove(&fib->rib[family], route);
		const struct route *cover = rib_match(&fib->rib[family], prefix, ROUTE_ANY);
		vec_foreach(replica, &fib->replicas)
			trie_remove(&(*replica)->trie[family], prefix, cover ? cover->length : 0,
			            cover ? winning_target(cover) : TARGET_UNREACHABLE);
	} else if (winning_target(route) != before) {
		vec_foreach(replica, &fib->replicas)
			trie_set(&(*replica)->trie[family], prefix, winning_target(route));
	}
	vec_foreach(replica, &fib->replicas)
		trie_note_size(&(*replica)->trie[family], fib->rib[family].count);
	rcu_limit_backlog(&fib->rcu);
}

/* Replicas are equal, so the first speaks for all. */
static struct route *insert(struct fib *fib, enum fib_family family, struct key prefix)
{
	if (!trie_has_room(&fib->replicas.items[0]->trie[family]))
		return NULL;
	return rib_insert(&fib->rib[family], prefix);
}

static void add_source(struct fib *fib, enum fib_family family, struct route *route,
                       enum route_source source, uint32_t target)
{
	uint32_t before = winning_target(route);

	if (source == ROUTE_NEIGHBOR)
		route->host = target;
	if (source == ROUTE_CONNECTED)
		route->interface = target;
	if (source == ROUTE_CONTROL) {
		route->target = target;
		route->epoch = fib->epoch;
	}
	route->sources |= source;
	commit(fib, family, route, before);
}

int route_add_source(struct fib *fib, const struct ip_prefix *prefix, enum route_source source,
                     uint32_t target)
{
	enum fib_family family = family_of(&prefix->addr);
	struct key key = key_from_prefix(prefix);
	struct route *route = rib_find(&fib->rib[family], key) ?: insert(fib, family, key);

	if (!route)
		return -ENOSPC;
	add_source(fib, family, route, source, target);
	return 0;
}

/* The route for exactly this prefix, if `source` asked for it. */
static struct route *find(const struct fib *fib, const struct ip_prefix *prefix,
                          enum route_source source)
{
	if (!is_well_formed(prefix))
		return NULL;

	struct route *route =
		rib_find(&fib->rib[family_of(&prefix->addr)], key_from_prefix(prefix));
	return route && route->sources & source ? route : NULL;
}

void route_del_source(struct fib *fib, const struct ip_prefix *prefix, enum route_source source)
{
	struct route *route = find(fib, prefix, source);

	if (route) {
		uint32_t before = winning_target(route);
		route->sources &= ~source;
		commit(fib, family_of(&prefix->addr), route, before);
	}
}

const struct route *route_for(const struct fib *fib, const struct ip_addr *address)
{
	struct ip_prefix host = ip_prefix_of_host(address);

	return rib_match(&fib->rib[family_of(address)], key_from_prefix(&host),
	                 ROUTE_ANY & ~ROUTE_NEIGHBOR);
}

static void recheck_neighbors_below(struct fib *fib, const struct ip_prefix *prefix)
{
	if (connected_contains(fib, prefix)) {
		struct ip_prefix network = ip_prefix_network(prefix);
		neighbors_recheck(fib, &network);
	}
}

void fib_route_prefetch(const struct fib *fib, const struct ip_prefix *prefix)
{
	if (!is_well_formed(prefix))
		return;

	enum fib_family family = family_of(&prefix->addr);
	const struct trie *trie = &fib->replicas.items[0]->trie[family];

	__builtin_prefetch(&trie->root[trie_root_index(prefix->addr.bytes)]);
	rib_prefetch(&fib->rib[family], key_from_prefix(prefix));
}

int fib_route_add(struct fib *fib, const struct ip_prefix *prefix, uint64_t group)
{
	struct group *used = group_find(fib, group);

	if (!is_well_formed(prefix))
		return -EINVAL;
	if (!used)
		return -ENOENT;

	enum fib_family family = family_of(&prefix->addr);
	struct key key = key_from_prefix(prefix);
	struct route *route = rib_find(&fib->rib[family], key);
	struct group *replaced =
		route && route->sources & ROUTE_CONTROL ? fib->groups.items[route->target] : NULL;

	if (!replaced && fib->n_routes[family] >= fib->config.max_routes)
		return -ENOSPC;
	if (!route)
		route = insert(fib, family, key);
	if (!route)
		return -ENOSPC;
	add_source(fib, family, route, ROUTE_CONTROL, used->target);
	used->routes++;
	if (replaced) {
		group_route_gone(fib, replaced);
	} else {
		fib->n_routes[family]++;
		recheck_neighbors_below(fib, prefix);
	}
	return 0;
}

void fib_route_del(struct fib *fib, const struct ip_prefix *prefix)
{
	const struct route *route = find(fib, prefix, ROUTE_CONTROL);

	if (!route)
		return;

	struct group *group = fib->groups.items[route->target];
	route_del_source(fib, prefix, ROUTE_CONTROL);
	fib->n_routes[family_of(&prefix->addr)]--;
	group_route_gone(fib, group);
	recheck_neighbors_below(fib, prefix);
}

int fib_local_add(struct fib *fib, const struct ip_addr *address)
{
	struct ip_prefix host = ip_prefix_of_host(address);

	if (!is_well_formed(&host))
		return -EINVAL;

	int rc = route_add_source(fib, &host, ROUTE_LOCAL, 0);
	recheck_neighbors_below(fib, &host);
	return rc;
}

void fib_local_del(struct fib *fib, const struct ip_addr *address)
{
	struct ip_prefix host = ip_prefix_of_host(address);

	route_del_source(fib, &host, ROUTE_LOCAL);
	recheck_neighbors_below(fib, &host);
}

int fib_connected_add(struct fib *fib, const struct ip_prefix *prefix, uint16_t interface)
{
	if (!is_well_formed(prefix))
		return -EINVAL;
	if (!fib_interface_get(fib, interface))
		return -ENODEV;
	return connected_add(fib, &(struct connected){ip_prefix_network(prefix), interface});
}

void fib_connected_del(struct fib *fib, const struct ip_prefix *prefix, uint16_t interface)
{
	if (is_well_formed(prefix))
		connected_del(fib, &(struct connected){ip_prefix_network(prefix), interface});
}
