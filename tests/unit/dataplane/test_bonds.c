/* Bonds, from the config file through the channel to their devices, and how they spread flows. */
#include "common/bytes.h"
#include "common/channel/layout.h"
#include "common/config/bonds.h"
#include "dataplane/forward/flow.h"
#include "dataplane/worker/worker.h"

#include <criterion/criterion.h>

#define N_FLOWS 30000
#define FIB_SEED 0x5eed1234

static struct config config;
static struct devices devices;
static struct error err;

static int parse(const char *bonds, const char *other_device)
{
	AUTO_FREE char *yaml = xasprintf("router: {id: 10.0.0.1}\n"
	                                 "interfaces:\n"
	                                 "- {name: a, device: Lag, vlan: 2}\n"
	                                 "- {name: b, device: '%s'}\n"
	                                 "- {name: c, device: LAG, vlan: 3, mtu: 9000}\n"
	                                 "bonds: [%s]\n",
	                                 other_device, bonds);

	config_free(&config);
	return config_parse("test", &(struct text){yaml, strlen(yaml)}, &config, &err);
}

Test(bonds, reach_braid_dp_with_their_members)
{
	struct interface_list received = {0};

	cr_assert_eq(
		parse("{name: lag, members: ['3b:00.0', 'net_null1,size=64'], lacp-rate: Slow}",
	              "net_null0"),
		0, "%s", err.text);
	vec_foreach(interface, &config.interfaces) {
		size_t count = layout_definition_count(interface);
		AUTO_FREE struct channel_definition *sent = xcalloc(1, sizeof(*sent) + count);

		layout_define(sent, interface);
		vec_push(&received, layout_interface(sent, count));
		cr_expect_str_eq(received.items[received.count - 1].device,
		                 interface->vlan ? "lag" : "net_null0");
	}
	cr_assert_eq(layout_digest(&received), layout_digest(&config.interfaces));
	cr_assert_eq(devices_list(&received, &config.dataplane, &devices, &err), 0);
	cr_expect_eq(devices.count, 4);
	cr_expect_arr_eq(devices.of_interface, ((uint8_t[]){0, 3, 0}), 3);
	cr_expect_eq(devices.items[0].lacp_rate, LACP_SLOW);
	cr_expect_eq(devices_count_members(&devices, 0), 2);
	cr_expect_str_eq(devices.items[1].name, "0000:3b:00.0");
	cr_expect_str_eq(devices.items[2].text, "net_null1,size=64");
	cr_expect_eq(devices.items[2].mtu, 9000);
	cr_expect_eq(devices.items[3].mtu, 1500);
	interface_list_free(&received);
}

Test(bonds, mistakes_are_named)
{
	static const char *const cases[][2] = {
		{"{name: lag}", "members"},
		{"{name: lag, members: []}", "at least one member"},
		{"{name: lag, members: [1, 2, 3, 4, 5, 6, 7, 8, 9]}", "at most 8 items"},
		{"{name: lag, members: [x, x]}", "in 'lag' already"},
		{"{name: lag, members: [x]}, {name: two, members: [x]}", "in 'lag' already"},
		{"{name: lag, members: [x]}, {name: LAG, members: [y]}", "'LAG' is taken"},
		{"{name: lag, members: [lag]}", "'lag' is a bond"},
		{"{name: lag, members: [net_null0]}", "interface 'b' has this device"},
		{"{name: lag, members: [x], lacp-rate: 1}", "fast"},
		{"{name: lag, members: [\"x\\ny\"]}", "control characters"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		cr_assert_lt(parse(cases[i][0], "net_null0"), 0, "%s", cases[i][0]);
		cr_expect(strstr(err.text, "test:6:") && strstr(err.text, cases[i][1]), "%s",
		          err.text);
	}
}

Test(bonds, a_member_cannot_be_used_again_under_another_spelling)
{
	cr_assert_eq(parse("{name: lag, members: ['3b:00.0']}", "0000:3b:00.0"), 0);
	cr_assert_eq(devices_list(&config.interfaces, &config.dataplane, &devices, &err), -EINVAL);
}

static uint8_t choose(const struct spread *spread, const uint8_t ip[28], bool tagged)
{
	uint8_t frame[64] = {0};
	struct writer out = writer_over(frame + 12, sizeof(frame) - 12);

	if (tagged)
		write_u32(&out, (uint32_t)RTE_ETHER_TYPE_VLAN << 16 | 7);
	write_u16(&out, RTE_ETHER_TYPE_IPV4);
	write_bytes(&out, ip, 28);
	return spread_choose(spread, &(struct rte_mbuf){.buf_addr = frame, .data_len = 60});
}

/* The FIB has sent the bond only the flows of one half of its hash. */
Test(bonds, share_flows_evenly_whatever_the_fib_chose)
{
	static struct spread spread = {.seed = 0x0badcafe};
	uint8_t ip[28] = {0x45, 0, 0, 28, [8] = 64, IPPROTO_UDP, [12] = 10, 0, 0, 1, 10, 0, 0, 2};
	unsigned counts[2] = {0};

	for (unsigned i = 0; i < BOND_BUCKETS; i++)
		spread.members[i] = i >= BOND_BUCKETS / 2;
	for (unsigned port = 1; port <= N_FLOWS; port++) {
		store_uint(ip + 20, port, 2);
		cr_assert_eq(choose(&spread, ip, true), choose(&spread, ip, false));
		if (flow_hash_packet(FIB_SEED, ip, sizeof(ip)) & 0x800)
			counts[choose(&spread, ip, true)]++;
	}
	cr_assert_float_eq((double)counts[0] / (counts[0] + counts[1]), 0.5, 0.02);
}
