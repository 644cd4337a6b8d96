#include "controlplane/daemon/kernel/nexthops.h"

#include <linux/nexthop.h>

#include "common/vec.h"

struct member {
	uint32_t id;
	uint32_t weight;
};

struct nexthop {
	uint32_t id;
	uint32_t generation;
	bool used;
	bool blackhole;
	struct kernel_hop hop;
	VEC(struct member) members; /* of a group, which has no hop of its own */
};

static void nexthop_free(void *pointer)
{
	struct nexthop *nexthop = pointer;

	vec_free(&nexthop->members);
	free(nexthop);
}

void nexthops_init(struct nexthops *nexthops)
{
	*nexthops = (struct nexthops){
		.by_id = g_hash_table_new_full(g_int_hash, g_int_equal, nexthop_free, NULL),
	};
}

void nexthops_free(struct nexthops *nexthops)
{
	g_hash_table_destroy(nexthops->by_id);
}

static void forget_use(void *nexthop, UNUSED void *value, UNUSED void *context)
{
	((struct nexthop *)nexthop)->used = false;
}

void nexthops_mark(struct nexthops *nexthops)
{
	nexthops->generation++;
	g_hash_table_foreach(nexthops->by_id, forget_use, NULL);
}

static gboolean is_stale(void *nexthop, UNUSED void *value, void *nexthops)
{
	return ((struct nexthop *)nexthop)->generation != ((struct nexthops *)nexthops)->generation;
}

void nexthops_sweep(struct nexthops *nexthops)
{
	g_hash_table_foreach_remove(nexthops->by_id, is_stale, nexthops);
}

/* Since Linux 6.12 the byte after the weight is its high byte; older headers call it reserved. */
static void parse_members(struct nexthop *nexthop, const struct nlattr *group)
{
	const struct nexthop_grp *members = mnl_attr_get_payload(group);

	for (size_t i = 0; i < mnl_attr_get_payload_len(group) / sizeof(*members); i++) {
		const uint8_t *weight = (const uint8_t *)&members[i] + sizeof(members[i].id);

		vec_push(&nexthop->members,
		         (struct member){members[i].id, (weight[1] << 8 | weight[0]) + 1});
	}
}

static struct nexthop *parse(const struct rtnl_attributes *attributes)
{
	struct nexthop *nexthop = xcalloc(1, sizeof(*nexthop));

	nexthop->id = rtnl_u32(attributes->by_type[NHA_ID], 0);
	nexthop->blackhole = attributes->by_type[NHA_BLACKHOLE];
	nexthop->hop.ifindex = rtnl_u32(attributes->by_type[NHA_OIF], 0);
	if (!attributes->by_type[NHA_ENCAP])
		nexthop->hop.gateway = rtnl_address(attributes->by_type[NHA_GATEWAY], 0);
	if (attributes->by_type[NHA_GROUP])
		parse_members(nexthop, attributes->by_type[NHA_GROUP]);
	return nexthop;
}

static bool lead_alike(const struct nexthop *a, const struct nexthop *b)
{
	return a->blackhole == b->blackhole && a->hop.ifindex == b->hop.ifindex &&
	       ip_addr_equal(&a->hop.gateway, &b->hop.gateway) &&
	       a->members.count == b->members.count &&
	       (a->members.count == 0 || memcmp(a->members.items, b->members.items,
	                                        a->members.count * sizeof(struct member)) == 0);
}

bool nexthops_apply(struct nexthops *nexthops, const struct nlmsghdr *message)
{
	struct rtnl_attributes attributes;
	struct nexthop *new, *old;
	bool matters;

	if (!rtnl_parse(message, sizeof(struct nhmsg), &attributes))
		return false;
	new = parse(&attributes);
	old = g_hash_table_lookup(nexthops->by_id, new);
	new->generation = nexthops->generation;
	new->used = old && old->used;
	matters = old && old->used &&
	          (message->nlmsg_type == RTM_DELNEXTHOP || !lead_alike(old, new));
	g_hash_table_remove(nexthops->by_id, new);
	if (message->nlmsg_type == RTM_NEWNEXTHOP)
		g_hash_table_add(nexthops->by_id, new);
	else
		nexthop_free(new);
	return matters;
}

static const struct nexthop *use(struct nexthops *nexthops, uint32_t id)
{
	struct nexthop *nexthop = g_hash_table_lookup(nexthops->by_id, &id);

	if (nexthop)
		nexthop->used = true;
	return nexthop;
}

static void add_hop(struct kernel_route *route, const struct nexthop *nexthop, uint32_t weight)
{
	struct kernel_hop hop = nexthop->hop;

	hop.weight = weight;
	if (nexthop->blackhole)
		route->type = RTN_BLACKHOLE;
	else
		kernel_route_add_hop(route, &hop);
}

bool nexthops_expand(struct nexthops *nexthops, struct kernel_route *route)
{
	const struct nexthop *nexthop;

	if (!route->nexthop_id)
		return true;
	nexthop = use(nexthops, route->nexthop_id);
	if (!nexthop)
		return false;
	if (nexthop->members.count == 0)
		add_hop(route, nexthop, 1);
	vec_foreach(member, &nexthop->members) {
		const struct nexthop *single = use(nexthops, member->id);

		if (!single)
			return false;
		add_hop(route, single, nexthop->members.count > 1 ? member->weight : 1);
	}
	return true;
}
