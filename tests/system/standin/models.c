/* Each row is read from the driver's source in DPDK 22.11, or from that of its host's half. */
#include "tests/system/standin/standin.h"

#define UNTRUSTED .multicast = ALL_MULTICAST_PRETENDED, .drops_unknown_tags = true

static const struct model models[] = {
	{"ixgbe", "net_ixgbe", RULE_OBEYED, .burst_step = 4, .refill_after = 32,
         .misses_by_queue = true},
	{"i40e", "net_i40e", RULE_OBEYED, .burst_step = 8, .refill_after = 32},
	{"ice", "net_ice", RULE_OBEYED, .burst_step = 8, .refill_after = 64},
	{"iavf", "net_iavf", RULE_OBEYED, UNTRUSTED, .groups = 16, .burst_step = 8,
         .refill_after = 32, .new_mac_at_reset = true},
	/* Its host grants fewer queues than it reports. */
	{"iavf-one-queue", "net_iavf", RULE_REFUSED, UNTRUSTED, .groups = 16, .granted_queues = 1},
	{"ixgbevf", "net_ixgbe_vf", RULE_REFUSED, UNTRUSTED, .groups = 30, .burst_step = 4,
         .power_of_two_queues = true},
	{"mlx5", "mlx5_pci", RULE_OBEYED, .burst_step = 4, .no_reset = true,
         .filter_drops_untagged = true},
	{"bnxt", "net_bnxt", RULE_CATCHES_ALL, .burst_step = 8, .no_reset = true},
	{"ena", "net_ena", RULE_REFUSED, NO_FILTERS, .no_speed = true, .power_of_two_rings = true,
         .watchdog = true},
	{"gve", "net_gve", RULE_REFUSED, NO_FILTERS, .fixed_ring = 1024, .no_rss = true,
         .no_statistics = true, .no_reset = true},
	{"virtio", "net_virtio", RULE_REFUSED, .no_rss = true, .no_speed = true, .no_reset = true,
         .drops_unknown_tags = true},
	{"virtio-1450", "net_virtio", RULE_REFUSED, .max_mtu = 1450, .no_rss = true},
	{"vmxnet3", "net_vmxnet3", RULE_REFUSED, .power_of_two_queues = true, .two_rx_rings = true},
	/* Drivers that Braid does not know. */
	{"no-rule", "net_other", RULE_REFUSED},
	{"wrong-rule", "net_other", RULE_CATCHES_ALL},
};

const struct model *model_find(const char *name)
{
	for (size_t i = 0; i < RTE_DIM(models); i++)
		if (strcmp(models[i].name, name) == 0)
			return &models[i];
	rte_panic("the stand-in cannot play %s\n", name);
}
