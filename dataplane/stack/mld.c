#include "dataplane/stack/mld.h"

#include "dataplane/stack/nd.h"
#include "dataplane/stack/output.h"

#include <netinet/ip6.h>

#define MLD2_REPORT 143
#define MODE_IS_EXCLUDE 2 /* with no source to exclude: listening to all */
#define REPORT_LENGTH 28

const struct ip_addr all_nodes = {IP_V6, {0xff, 0x02, [15] = 0x01}};
const struct ip_addr all_routers = {IP_V6, {0xff, 0x02, [15] = 0x02}};

static void report_group(struct stack *stack, const struct link *link, struct ip_addr group)
{
	static const uint8_t router_alert[] = {IPPROTO_ICMPV6, 0, IP6OPT_ROUTER_ALERT, 2, 0, 0,
	                                       IP6OPT_PADN,    0};
	struct packet_header header = {
		.source = link->link_local,
		.destination = {IP_V6, {0xff, 0x02, [15] = 0x16}},
		.protocol = IPPROTO_ICMPV6,
		.ttl = 1,
		.options = {router_alert, sizeof(router_alert)},
	};
	uint8_t message[REPORT_LENGTH];
	struct writer out = writer_over(message, sizeof(message));

	write_u32(&out, (uint32_t)MLD2_REPORT << 24);
	write_u32(&out, 1); /* record */
	write_u32(&out, MODE_IS_EXCLUDE << 24);
	write_bytes(&out, group.bytes, sizeof(group.bytes));
	output_on_link(stack, link, NULL, &header, (struct span){message, out.length});
}

void mld_report(struct stack *stack, const struct link *link)
{
	report_group(stack, link, all_routers);
	report_group(stack, link, nd_group(&link->link_local));
	vec_foreach(own, &link->addresses) {
		struct ip_addr anycast = ip_prefix_network(own).addr;

		if (own->addr.family != IP_V6)
			continue;
		report_group(stack, link, nd_group(&own->addr));
		if (link_role(link, &anycast) == ADDRESS_ANYCAST)
			report_group(stack, link, nd_group(&anycast));
	}
}
