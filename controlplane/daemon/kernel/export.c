#include "controlplane/daemon/kernel/export.h"

/* A slice of a pass, in slots that are only looked at. */
#define SLICE 16384
#define COST_OF_COMPARING 8
#define COST_OF_WRITING 256
#define PAUSE_US (20 * MILLISECOND_US)
#define RETRY_US SECOND_US
#define METRIC_OF_FIRST_RELEASE 15

struct exported {
	struct kernel_key key;
	uint64_t digest;  /* of the kernel's one route of this key, or 0 if that is not known */
	uint64_t pass;    /* that last met it in the RIB */
	uint32_t dump;    /* that last listed it */
	bool may_replace; /* all of that route is ours */
	bool yielded;     /* to another's route, until that changes */
	bool hides;       /* listed as ours, but other programs' hops may be merged into it */
	VEC(struct kernel_hop) hops; /* of IPv6: those that may be ours */
};

static void exported_free(void *pointer)
{
	struct exported *exported = pointer;

	vec_free(&exported->hops);
	free(exported);
}

void exporter_init(struct exporter *exporter, const struct rib *rib,
                   const struct translator *translator)
{
	*exporter = (struct exporter){
		.table = translator->config->kernel.export_table,
		.rib = rib,
		.translator = translator,
		.routes = kernel_key_table(exported_free),
	};
}

void exporter_free(struct exporter *exporter)
{
	g_hash_table_destroy(exporter->routes);
}

static const struct kernel_config *config_of(const struct exporter *exporter)
{
	return &exporter->translator->config->kernel;
}

static bool is_leaving(const struct exporter *exporter)
{
	return exporter->table != config_of(exporter)->export_table;
}

bool exporter_change_table(struct exporter *exporter)
{
	if (!is_leaving(exporter) || g_hash_table_size(exporter->routes) > 0)
		return false;
	exporter->table = config_of(exporter)->export_table;
	exporter->passing = false;
	exporter->stale = exporter->unread = true;
	return true;
}

static bool is_ipv6(const struct exported *exported)
{
	return exported->key.prefix.addr.family == IP_V6;
}

/* A pass under way may be past its slot, and must not take a new one for unwanted. */
static struct exported *find_or_add(struct exporter *exporter, const struct kernel_key *key)
{
	struct exported *exported = g_hash_table_lookup(exporter->routes, key);

	if (!exported) {
		exported = xcalloc(1, sizeof(*exported));
		exported->key = *key;
		exported->pass = exporter->pass;
		g_hash_table_add(exporter->routes, exported);
	}
	return exported;
}

static void remember_hops(struct exported *exported, const struct kernel_route *route)
{
	if (!is_ipv6(exported) || route->hop_count == 0)
		return;
	exported->hops.count = 0;
	for (size_t i = 0; i < route->hop_count; i++)
		vec_push(&exported->hops, route->hops[i]);
}

static void distrust(void *pointer, UNUSED void *value, void *exporter)
{
	struct exported *exported = pointer;

	exported->digest = 0;
	exported->may_replace = exported->yielded = false;
	((struct exporter *)exporter)->stale = true;
}

void exporter_notified(struct exporter *exporter, const struct nlmsghdr *message,
                       const struct kernel_route *route)
{
	struct exported *exported = g_hash_table_lookup(exporter->routes, &route->key);

	if (!exported && route->protocol == KERNEL_PROTOCOL_BRAID &&
	    message->nlmsg_type == RTM_NEWROUTE) {
		exported = find_or_add(exporter, &route->key);
		remember_hops(exported, route);
	}
	if (exported)
		distrust(exported, NULL, exporter);
}

void exporter_distrust(struct exporter *exporter)
{
	g_hash_table_foreach(exporter->routes, distrust, exporter);
}

void exporter_begin_dump(struct exporter *exporter)
{
	exporter->dumps++;
	exporter->unread = false;
}

/* A merged IPv6 route is listed with the protocol of its first hop. */
static bool may_have_own_hops(const struct exporter *exporter, const struct kernel_route *route)
{
	return route->protocol == KERNEL_PROTOCOL_BRAID ||
	       (route->key.prefix.addr.family == IP_V6 && route->hop_count > 1 &&
	        (route->key.metric == config_of(exporter)->export_metric ||
	         route->key.metric == METRIC_OF_FIRST_RELEASE));
}

void exporter_listed(struct exporter *exporter, const struct kernel_route *route)
{
	struct exported *exported = g_hash_table_lookup(exporter->routes, &route->key);
	bool is_ours = route->protocol == KERNEL_PROTOCOL_BRAID;
	uint64_t digest;

	if (!exported && !may_have_own_hops(exporter, route) &&
	    route->key.metric != config_of(exporter)->export_metric)
		return;
	exported = find_or_add(exporter, &route->key);
	digest = is_ours && exported->dump != exporter->dumps ? kernel_route_digest(route) : 0;
	exported->dump = exporter->dumps;
	if (digest && digest == exported->digest)
		return;
	distrust(exported, NULL, exporter);
	exported->digest = digest;
	exported->may_replace = digest && (!is_ipv6(exported) || route->hop_count == 1);
	exported->hides |= is_ours && is_ipv6(exported) && route->hop_count > 1;
	if (may_have_own_hops(exporter, route))
		remember_hops(exported, route);
}

static void distrust_if_unlisted(void *exported, UNUSED void *value, void *exporter)
{
	if (((struct exported *)exported)->dump != ((struct exporter *)exporter)->dumps)
		distrust(exported, NULL, exporter);
}

void exporter_end_dump(struct exporter *exporter)
{
	g_hash_table_foreach(exporter->routes, distrust_if_unlisted, exporter);
}

static int request(struct exporter *exporter, uint16_t type, uint16_t flags,
                   const struct kernel_route *route)
{
	_Alignas(struct nlmsghdr) char buffer[RTNL_REQUEST_MAX] = {0};

	return rtnl_change(exporter->socket, kernel_route_build(buffer, type, flags, route));
}

/* The kernel deletes only what has our protocol number, but of IPv6 it checks only hops named. */
static int remove_own(struct exporter *exporter, struct exported *exported)
{
	struct kernel_route route = {
		.key = exported->key,
		.table = exporter->table,
		.protocol = KERNEL_PROTOCOL_BRAID,
	};
	int rc;

	vec_foreach(hop, &exported->hops)
		kernel_route_add_hop(&route, hop);
	rc = request(exporter, RTM_DELROUTE, 0, &route);
	exporter->in_doubt |= exported->hides && (rc == 0 || rc == -ESRCH);
	exported->hides = false;
	return rc == -ESRCH ? 0 : rc;
}

static int write_route(struct exporter *exporter, struct exported *exported,
                       const struct kernel_route *route)
{
	uint16_t how = exported->may_replace ? NLM_F_REPLACE : NLM_F_EXCL;
	int rc = request(exporter, RTM_NEWROUTE, NLM_F_CREATE | how, route);

	if (rc != -EEXIST)
		return rc;
	rc = remove_own(exporter, exported);
	return rc < 0 ? rc : request(exporter, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_EXCL, route);
}

static void note_failure(struct exporter *exporter, const struct exported *exported, int rc)
{
	exporter->failures++;
	exporter->last_error = -rc;
	if (exporter->last_error != exporter->logged_error)
		log_error("cannot export %s to kernel table %u: %s%s; will try again",
		          ip_prefix_text(&exported->key.prefix).text, exporter->table,
		          strerror(-rc), rc == -EPERM ? " (braid-cp needs CAP_NET_ADMIN)" : "");
	exporter->logged_error = exporter->last_error;
}

/* Returns what it cost. */
static int export_entry(struct exporter *exporter, const struct rib_entry *entry)
{
	struct kernel_route route;
	struct exported *exported;
	uint64_t digest;
	int rc;

	if (is_leaving(exporter) || !translate_export(exporter->translator, entry, &route))
		return 1;
	exported = find_or_add(exporter, &route.key);
	exported->pass = exporter->pass;
	digest = kernel_route_digest(&route);
	if (exported->yielded)
		return COST_OF_COMPARING;
	if (digest == exported->digest) {
		exported->may_replace = true;
		exported->hides = false;
		return COST_OF_COMPARING;
	}
	rc = write_route(exporter, exported, &route);
	exported->digest = rc == 0 ? digest : 0;
	exported->may_replace = rc == 0;
	exported->yielded = rc == -EEXIST;
	if (rc == 0)
		remember_hops(exported, &route);
	else if (!exported->yielded)
		note_failure(exporter, exported, rc);
	return COST_OF_WRITING;
}

/* Returns whether it got through them all. */
static bool delete_unmet(struct exporter *exporter)
{
	GHashTableIter iterator;
	int cost = 0;
	void *key;

	g_hash_table_iter_init(&iterator, exporter->routes);
	while (cost < SLICE && g_hash_table_iter_next(&iterator, &key, NULL)) {
		struct exported *exported = key;
		int rc;

		if (exported->pass == exporter->pass)
			continue;
		cost += COST_OF_WRITING;
		exported->pass = exporter->pass;
		rc = remove_own(exporter, exported);
		if (rc == 0)
			g_hash_table_iter_remove(&iterator);
		else
			note_failure(exporter, exported, rc);
	}
	return cost < SLICE;
}

static uint64_t all_changes(const struct rib *rib)
{
	return rib->changes + rib->groups.versions;
}

static void begin_pass(struct exporter *exporter)
{
	exporter->passing = true;
	exporter->stale = false;
	exporter->pass++;
	exporter->slot = 0;
	exporter->changes_seen = all_changes(exporter->rib);
	exporter->braid_changes_seen = exporter->rib->groups.braid_changes;
	exporter->logged_error = exporter->last_error;
	exporter->last_error = 0;
}

void exporter_run(struct exporter *exporter, uint64_t now_us)
{
	const struct rib_table *table = &exporter->rib->table;

	if (now_us < exporter_deadline(exporter))
		return;
	if (!exporter->passing)
		begin_pass(exporter);
	for (int cost = 0; exporter->slot < table->slots.count && cost < SLICE; exporter->slot++)
		cost += export_entry(exporter, &table->slots.items[exporter->slot]);
	if (exporter->slot < table->slots.count || !delete_unmet(exporter))
		return;
	exporter->passing = false;
	exporter->ended_us = now_us;
}

uint64_t exporter_deadline(const struct exporter *exporter)
{
	const struct rib *rib = exporter->rib;

	if (exporter->passing)
		return 0;
	if (exporter->stale || (is_leaving(exporter) && !exporter->last_error) ||
	    exporter->braid_changes_seen != rib->groups.braid_changes)
		return exporter->ended_us + PAUSE_US;
	/* A full BGP table never rests, so its changes wait a microsecond for each of its routes.
	 */
	if (exporter->changes_seen != all_changes(rib))
		return exporter->ended_us + MAX(PAUSE_US, rib->table.count);
	return exporter->last_error ? exporter->ended_us + RETRY_US : TIME_NEVER;
}
