#include "dataplane/port/driver.h"

#include "common/util.h"

#include <string.h>

/* The physical function decides what a virtual one hears. */
#define VIRTUAL_FUNCTION .registers_vlans = true, .lists_multicast = true

static const struct driver drivers[] = {
	{"net_bnxt", .no_rule = true},
	{"net_e1000_igb_vf", VIRTUAL_FUNCTION, .no_rule = true},
	{"net_ena", .no_rule = true, .runs_timers = true},
	{"net_gve", .spreads_unasked = true},
	{"net_iavf", VIRTUAL_FUNCTION},
	{"net_ixgbe", .misses_by_queue = true},
	{"net_ixgbe_vf", VIRTUAL_FUNCTION, .no_rule = true, .power_of_two_queues = true},
	{"net_txgbe_vf", VIRTUAL_FUNCTION, .no_rule = true},
	{"net_virtio", .spreads_unasked = true, .no_rule = true, .registers_vlans = true},
	{"net_virtio_user", .registers_vlans = true},
	{"net_vmxnet3", .no_rule = true, .two_rx_rings = true},
};

const struct driver *driver_find(const char *name)
{
	static const struct driver plain = {""};

	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++)
		if (strcmp(drivers[i].name, name) == 0)
			return &drivers[i];
	return &plain;
}
