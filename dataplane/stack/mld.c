#include "dataplane/stack/mld.h"

#include "common/clock.h"
#include "dataplane/stack/nd.h"
#include "dataplane/stack/output.h"
#include "dataplane/stack/state.h"

#include <netinet/icmp6.h>
#include <netinet/ip6.h>

#define MLD2_REPORT 143
#define MLD1_LENGTH 24
#define MLD2_LENGTH 28 /* of a query without sources, and of a report of one group */
#define AT_GROUP 8

/* Two queries at the default interval, and the time to answer (RFC 3810, 9.12). */
#define OLDER_QUERIER_US (260 * SECOND_US)

/* With no source to exclude, both mean that we listen to all. */
enum record {
	MODE_IS_EXCLUDE = 2,
	CHANGE_TO_EXCLUDE = 4,
};

struct groups VEC_OF(struct ip_addr);

const struct ip_addr all_nodes = {IP_V6, {0xff, 0x02, [15] = 0x01}};
const struct ip_addr all_routers = {IP_V6, {0xff, 0x02, [15] = 0x02}};
static const struct ip_addr all_mld2_routers = {IP_V6, {0xff, 0x02, [15] = 0x16}};

static bool contains(const struct groups *groups, const struct ip_addr *group)
{
	vec_foreach(joined, groups)
		if (ip_addr_equal(joined, group))
			return true;
	return false;
}

static void join_for(struct groups *groups, const struct ip_addr *address)
{
	struct ip_addr group = nd_group(address);

	if (!contains(groups, &group))
		vec_push(groups, group);
}

static struct groups groups_of(const struct link *link)
{
	struct groups groups = {0};

	vec_push(&groups, all_routers);
	join_for(&groups, &link->link_local);
	vec_foreach(own, &link->addresses) {
		struct ip_addr anycast = ip_prefix_network(own).addr;

		if (own->addr.family != IP_V6)
			continue;
		join_for(&groups, &own->addr);
		if (link_role(link, &anycast) == ADDRESS_ANYCAST)
			join_for(&groups, &anycast);
	}
	return groups;
}

static void report_group(struct stack *stack, const struct link *link, const struct ip_addr *group,
                         enum record record)
{
	static const uint8_t router_alert[] = {IPPROTO_ICMPV6, 0, IP6OPT_ROUTER_ALERT, 2, 0, 0,
	                                       IP6OPT_PADN,    0};
	bool version_1 = stack->now_us < link->mld1_until_us;
	struct packet_header header = {
		.source = link->link_local,
		.destination = version_1 ? *group : all_mld2_routers,
		.protocol = IPPROTO_ICMPV6,
		.ttl = 1,
		.options = {router_alert, sizeof(router_alert)},
	};
	uint8_t message[MLD2_LENGTH];
	struct writer out = writer_over(message, sizeof(message));

	if (version_1) {
		write_u32(&out, (uint32_t)MLD_LISTENER_REPORT << 24);
		write_u32(&out, 0);
	} else {
		write_u32(&out, (uint32_t)MLD2_REPORT << 24);
		write_u32(&out, 1); /* record */
		write_u32(&out, record << 24);
	}
	write_bytes(&out, group->bytes, sizeof(group->bytes));
	output_on_link(stack, link, NULL, &header, (struct span){message, out.length});
}

static void report(struct stack *stack, const struct link *link, enum record record)
{
	struct groups groups = groups_of(link);

	vec_foreach(group, &groups)
		report_group(stack, link, group, record);
	vec_free(&groups);
}

void mld_announce(struct stack *stack, const struct link *link)
{
	report(stack, link, CHANGE_TO_EXCLUDE);
}

void mld_query(struct stack *stack, const struct packet *packet)
{
	struct link *link = &stack->links[packet->interface];
	size_t length = packet->payload.length;

	/* Its length tells its version (RFC 3810, 8.1). */
	if ((length != MLD1_LENGTH && length < MLD2_LENGTH) ||
	    !ip_addr_is_scoped(&packet->source) || !packet_checksum_valid(packet))
		return;

	struct ip_addr asked = ip_addr_from_bytes(IP_V6, packet->payload.data + AT_GROUP);
	bool general = ip_addr_equal(&asked, &(struct ip_addr){.family = IP_V6});
	struct groups groups = groups_of(link);

	if (length == MLD1_LENGTH)
		link->mld1_until_us = stack->now_us + OLDER_QUERIER_US;
	link->report_due |= general || contains(&groups, &asked);
	vec_free(&groups);
}

void mld_answer(struct stack *stack, struct link *link)
{
	if (link->report_due)
		report(stack, link, MODE_IS_EXCLUDE);
	link->report_due = false;
}
