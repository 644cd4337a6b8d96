#include "controlplane/daemon/dataplane/load.h"
#include "tests/unit/daemon/fixture.h"

#define GBIT UINT64_C(1000000000)

/* What the first interface makes of half a second in which each sent its frames of one size. */
static double sent_utilisation(uint64_t speed, const uint64_t packets[3], uint64_t size)
{
	struct config config = config_from("router: {id: 10.255.0.1}\n"
	                                   "interfaces:\n"
	                                   "- {name: a, device: net_null0, bandwidth: 1G}\n"
	                                   "- {name: b, device: net_null0, vlan: 7}\n"
	                                   "- {name: c, device: net_null1}\n");
	struct channel_traffic before[3], after[3];
	struct interfaces interfaces = {0};
	struct utilisation load;

	interfaces_init(&interfaces, &config);
	for (size_t i = 0; i < ARRAY_SIZE(before); i++) {
		interfaces.items[i].link.speed = speed;
		before[i] = (struct channel_traffic){SECOND_US, {900, 9}};
		after[i] = (struct channel_traffic){3 * SECOND_US / 2,
		                                    {900 + packets[i] * size, 9 + packets[i]}};
	}
	load = load_between(&interfaces, 0, before, after);
	cr_assert_eq(load.received, 0);
	interfaces_free(&interfaces);
	config_free(&config);
	return load.sent;
}

Test(load, a_bandwidth_below_the_ports_speed_counts_frames_alone)
{
	cr_assert_float_eq(sent_utilisation(10 * GBIT, (uint64_t[]){31250, 0, 9000000}, 1000), 0.5,
	                   1e-6);
	cr_assert_float_eq(sent_utilisation(0, (uint64_t[]){125000, 9000000, 0}, 1000), 2, 1e-6);
}

Test(load, the_smallest_frames_fill_a_wire_at_its_line_rate)
{
	cr_assert_float_eq(sent_utilisation(GBIT, (uint64_t[]){744048, 0, 0}, 60), 1, 1e-5);
}

Test(load, a_vlan_is_as_busy_as_the_port_that_it_shares)
{
	cr_assert_float_eq(sent_utilisation(GBIT, (uint64_t[]){0, 50000, 0}, 972), 0.8, 1e-6);
}
