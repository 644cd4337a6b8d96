#include "controlplane/daemon/kernel/route.h"
#include "tests/unit/daemon/fixture.h"

Test(kernel, an_exported_route_reads_back_with_its_weights_and_braids_protocol)
{
	static const char *const prefixes[] = {"192.0.2.0/24", "2001:db8::/32"};
	struct twins twins = {.ifindex = {11, 12}, .count = 2};
	struct channel_hop items[] = {
		{.weight = 3 << 22, .interface = 0, .mac = {{2, 0, 0, 0, 0, 1}}},
		{.weight = 2 << 22, .interface = 1, .mac = {{2, 0, 0, 0, 0, 2}}},
		{.weight = 1, .interface = 1, .mac = {{2, 0, 0, 0, 0, 3}}},
		{.weight = 1 << 24, .interface = 1, .mac = {{2, 0, 0, 0, 0, 4}}, .alternate = true},
	};
	struct hop_list hops = {items, ARRAY_SIZE(items)};

	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
		_Alignas(struct nlmsghdr) char buffer[KERNEL_MESSAGE_MAX] = {0};
		struct ip_prefix prefix = prefix_from(prefixes[i]);
		struct kernel_route route;

		cr_assert(kernel_route_parse(
			kernel_route_build(buffer, 1000, &prefix, &hops, &twins), &twins, &route));
		cr_assert(ip_prefix_equal(&route.prefix, &prefix));
		cr_assert_eq(route.table, 1000);
		cr_assert_eq(route.protocol, KERNEL_PROTOCOL_BRAID);
		cr_assert_eq(route.gateways.count, 3);
		cr_assert_str_eq(ip_addr_text(&route.gateways.items[1].address).text,
		                 "fe80::ff:fe00:2");
		cr_assert_eq(route.gateways.items[1].interface, 1);
		cr_assert_eq(route.gateways.items[0].weight, 256);
		cr_assert_eq(route.gateways.items[1].weight, 171);
		cr_assert_eq(route.gateways.items[2].weight, 1);
	}
}
