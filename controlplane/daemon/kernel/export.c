#include "controlplane/daemon/kernel/export.h"

#include "common/hash.h"

#define SLICE_SLOTS 16384
#define SLICE_WRITES 64
#define PAUSE_US (20 * MILLISECOND_US)
#define RETRY_US SECOND_US

struct exported {
	struct ip_prefix prefix;
	uint64_t version; /* of the group that was written, or 0 */
	uint64_t pass;    /* that last met it in the RIB */
};

static guint hash_prefix(const void *prefix)
{
	return hash_bytes(prefix, sizeof(struct ip_prefix), 0);
}

static gboolean equal_prefixes(const void *a, const void *b)
{
	return ip_prefix_equal(a, b);
}

int exporter_open(struct exporter *exporter, uint32_t table, const struct rib *rib,
                  const struct twins *twins, struct error *err)
{
	*exporter = (struct exporter){
		.table = table,
		.rib = rib,
		.twins = twins,
		.routes = g_hash_table_new_full(hash_prefix, equal_prefixes, free, NULL),
		.socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK),
	};
	return exporter->socket ? 0 : error_errno(err, "cannot open a netlink socket");
}

void exporter_close(struct exporter *exporter)
{
	if (exporter->socket)
		mnl_socket_close(exporter->socket);
	if (exporter->routes)
		g_hash_table_destroy(exporter->routes);
}

static struct exported *find_or_add(struct exporter *exporter, const struct ip_prefix *prefix)
{
	struct exported *route = g_hash_table_lookup(exporter->routes, prefix);

	if (!route) {
		route = xcalloc(1, sizeof(*route));
		route->prefix = *prefix;
		g_hash_table_add(exporter->routes, route);
	}
	return route;
}

void exporter_found(struct exporter *exporter, const struct ip_prefix *prefix)
{
	struct exported *route = find_or_add(exporter, prefix);

	/* A pass under way may be past its slot, and must not take it for unwanted. */
	route->pass = exporter->pass;
	exporter->stale |= route->version == 0;
}

static void forget_version(void *route, UNUSED void *value, UNUSED void *context)
{
	((struct exported *)route)->version = 0;
}

void exporter_rewrite(struct exporter *exporter, const struct ip_prefix *prefix)
{
	struct exported *route = prefix ? g_hash_table_lookup(exporter->routes, prefix) : NULL;

	if (route)
		route->version = 0;
	else if (!prefix)
		g_hash_table_foreach(exporter->routes, forget_version, NULL);
	exporter->stale |= route || !prefix;
}

/* The kernel answers before the request returns, so this never waits. */
static bool write_route(struct exporter *exporter, const struct ip_prefix *prefix,
                        const struct hop_list *hops)
{
	_Alignas(struct nlmsghdr) char buffer[KERNEL_MESSAGE_MAX] = {0};
	const struct nlmsghdr *request =
		kernel_route_build(buffer, exporter->table, prefix, hops, exporter->twins);
	ssize_t size = mnl_socket_sendto(exporter->socket, request, request->nlmsg_len);

	if (size >= 0)
		size = mnl_socket_recvfrom(exporter->socket, buffer, sizeof(buffer));
	if ((size >= 0 && mnl_cb_run(buffer, size, 0, 0, NULL, NULL) >= 0) ||
	    (!hops && errno == ESRCH))
		return true;

	exporter->failures++;
	exporter->last_error = errno;
	if (exporter->last_error != exporter->logged_error)
		log_error("cannot export %s to kernel table %u: %s%s; will try again",
		          ip_prefix_text(prefix).text, exporter->table,
		          strerror(exporter->last_error),
		          exporter->last_error == EPERM ? " (braid-cp needs CAP_NET_ADMIN)" : "");
	exporter->logged_error = exporter->last_error;
	return false;
}

/* Returns whether it had to ask the kernel. */
static bool export_entry(struct exporter *exporter, const struct rib_entry *entry)
{
	const struct group *group = entry->installed;
	struct exported *route;

	if (!group || !group_key_is_braid(group->key) || !group->usable)
		return false;
	route = find_or_add(exporter, &entry->prefix);
	route->pass = exporter->pass;
	if (route->version == group->version)
		return false;
	route->version = write_route(exporter, &entry->prefix, &group->hops) ? group->version : 0;
	return true;
}

/* Returns whether it got through them all. */
static bool delete_unmet(struct exporter *exporter)
{
	GHashTableIter iterator;
	int writes = 0;
	void *key;

	g_hash_table_iter_init(&iterator, exporter->routes);
	while (writes < SLICE_WRITES && g_hash_table_iter_next(&iterator, &key, NULL)) {
		struct exported *route = key;

		if (route->pass == exporter->pass)
			continue;
		writes++;
		route->pass = exporter->pass;
		if (write_route(exporter, &route->prefix, NULL))
			g_hash_table_iter_remove(&iterator);
	}
	return writes < SLICE_WRITES;
}

static void begin_pass(struct exporter *exporter)
{
	exporter->passing = true;
	exporter->stale = false;
	exporter->pass++;
	exporter->slot = 0;
	exporter->changes_seen = exporter->rib->groups.braid_changes;
	exporter->logged_error = exporter->last_error;
	exporter->last_error = 0;
}

void exporter_run(struct exporter *exporter, uint64_t now_us)
{
	const struct rib_table *table = &exporter->rib->table;
	size_t end;

	if (now_us < exporter_deadline(exporter))
		return;
	if (!exporter->passing)
		begin_pass(exporter);
	end = MIN(exporter->slot + SLICE_SLOTS, table->slots.count);
	for (int writes = 0; exporter->slot < end && writes < SLICE_WRITES; exporter->slot++)
		writes += export_entry(exporter, &table->slots.items[exporter->slot]);
	if (exporter->slot < table->slots.count || !delete_unmet(exporter))
		return;
	exporter->passing = false;
	exporter->not_before_us = now_us + PAUSE_US;
}

uint64_t exporter_deadline(const struct exporter *exporter)
{
	if (exporter->passing)
		return 0;
	if (exporter->stale || exporter->changes_seen != exporter->rib->groups.braid_changes)
		return exporter->not_before_us;
	return exporter->last_error ? exporter->not_before_us + RETRY_US : TIME_NEVER;
}
