#include "controlplane/daemon/kernel/audit.h"

#define SLICE_DATAGRAMS 4
#define SLICE_SLOTS 4096

int audit_open(struct audit *audit, const struct rib *rib, const struct translator *translator,
               struct error *err)
{
	int rc;

	*audit = (struct audit){
		.rib = rib,
		.translator = translator,
		.asked = RTM_GETNEXTHOP,
		.exports = kernel_key_table(free),
	};
	nexthops_init(&audit->nexthops);
	rc = rtnl_open(&audit->socket, 0, err);
	if (rc == 0)
		audit->result = rtnl_ask_dump(audit->socket, audit->asked);
	return rc;
}

void audit_close(struct audit *audit)
{
	rtnl_close(audit->socket);
	nexthops_free(&audit->nexthops);
	g_hash_table_destroy(audit->exports);
}

static void differ(const struct audit *audit, const struct ip_prefix *prefix, const char *how)
{
	AUTO_FREE char *text = xasprintf("%s %s", ip_prefix_text(prefix).text, how);

	audit->report(audit->context, 1, text);
}

static void compare_imported(struct audit *audit, struct kernel_route *route)
{
	const struct kernel_key *key = &route->key;
	const struct rib_route *held = rib_get(audit->rib, &key->prefix, RIB_IMPORTED, key->metric);
	struct way way;

	if (memcmp(key, &audit->last_imported, sizeof(*key)) == 0 ||
	    !nexthops_expand(&audit->nexthops, route) ||
	    !translate_import(audit->translator, route, &way))
		return;
	audit->last_imported = *key;
	audit->imported += held != NULL;
	if (!held)
		differ(audit, &key->prefix, "is in the kernel's table but not imported");
	else if (!way_is_group(&way, held->group))
		differ(audit, &key->prefix, "has other next hops in the kernel's table");
}

static void compare_exported(struct audit *audit, const struct kernel_route *route)
{
	const struct rib_entry *entry = rib_table_find(&audit->rib->table, &route->key.prefix);
	struct kernel_route wanted;

	if (route->key.metric == audit->translator->config->kernel.export_metric)
		g_hash_table_add(audit->exports, xmemdup(&route->key, sizeof(route->key)));
	if (route->protocol != KERNEL_PROTOCOL_BRAID)
		return;
	if (!entry || !translate_export(audit->translator, entry, &wanted) ||
	    wanted.key.metric != route->key.metric)
		differ(audit, &route->key.prefix, "should not be exported");
	else if (kernel_route_digest(&wanted) != kernel_route_digest(route))
		differ(audit, &route->key.prefix, "is exported with the wrong next hops");
}

void audit_compare(struct audit *audit, struct kernel_route *route)
{
	const struct kernel_config *config = &audit->translator->config->kernel;

	if (route->table == config->export_table)
		compare_exported(audit, route);
	if (route->table == config->import_table)
		compare_imported(audit, route);
}

static void on_message(void *context, const struct nlmsghdr *message)
{
	struct audit *audit = context;
	struct kernel_route route;

	if (rtnl_ends_dump(message, &audit->result)) {
		audit->answered = true;
	} else if (message->nlmsg_type == RTM_NEWNEXTHOP) {
		nexthops_apply(&audit->nexthops, message);
	} else if (message->nlmsg_type == RTM_NEWROUTE && kernel_route_parse(message, &route)) {
		audit_compare(audit, &route);
	}
}

static void read_slice(struct audit *audit)
{
	for (int i = 0; i < SLICE_DATAGRAMS && !audit->answered && audit->result == 0; i++) {
		int rc = rtnl_receive(audit->socket, on_message, audit);

		if (rc < 0)
			audit->result = rc;
	}
	if (!audit->answered)
		return;
	audit->answered = false;
	audit->asked = audit->asked == RTM_GETNEXTHOP ? RTM_GETROUTE : 0;
	/* A kernel may refuse the first dump because it has no next-hop objects. */
	if (audit->asked)
		audit->result = rtnl_ask_dump(audit->socket, audit->asked);
}

static void report_surplus(const struct audit *audit)
{
	size_t held = audit->rib->route_counts[RIB_IMPORTED];
	size_t surplus = held - MIN(held, audit->imported);
	AUTO_FREE char *text = xasprintf("imported routes that the kernel lacks: %zu", surplus);

	audit->report(audit->context, surplus, text);
}

/* Returns whether it got through them all. */
static bool find_unexported(struct audit *audit)
{
	const struct rib_table *table = &audit->rib->table;
	size_t end = MIN(audit->slot + SLICE_SLOTS, table->slots.count);
	struct kernel_route wanted;

	for (; audit->slot < end; audit->slot++)
		if (translate_export(audit->translator, &table->slots.items[audit->slot],
		                     &wanted) &&
		    !g_hash_table_contains(audit->exports, &wanted.key))
			differ(audit, &wanted.key.prefix, "is not exported");
	return end == table->slots.count;
}

int audit_run(struct audit *audit, audit_reporter *report, void *context, struct error *err)
{
	audit->report = report;
	audit->context = context;
	if (audit->asked)
		read_slice(audit);
	if (audit->result < 0)
		return error_set(err, -audit->result, "cannot read the kernel's routes: %s",
		                 strerror(-audit->result));
	if (audit->asked ||
	    (audit->translator->config->kernel.export_table && !find_unexported(audit)))
		return -EINPROGRESS;
	report_surplus(audit);
	return 0;
}
