#include "dataplane/port/steer.h"

#include "common/alloc.h"
#include "dataplane/forward/headers.h"

#include <rte_ethdev.h>
#include <rte_flow.h>

static bool confine_rss(uint16_t port, uint16_t n_queues, uint16_t table_size)
{
	AUTO_FREE struct rte_eth_rss_reta_entry64 *table =
		xcalloc(table_size / RTE_ETH_RETA_GROUP_SIZE + 1, sizeof(*table));

	for (unsigned i = 0; i < table_size; i++) {
		struct rte_eth_rss_reta_entry64 *group = &table[i / RTE_ETH_RETA_GROUP_SIZE];

		group->mask |= RTE_BIT64(i % RTE_ETH_RETA_GROUP_SIZE);
		group->reta[i % RTE_ETH_RETA_GROUP_SIZE] = i % n_queues;
	}
	return rte_eth_dev_rss_reta_update(port, table, table_size) == 0;
}

static bool add_rule(uint16_t port, uint16_t n_data_queues, uint16_t ether_type)
{
	const struct rte_flow_attr ingress = {.ingress = 1};
	const struct rte_flow_item_eth type = {.hdr.ether_type = rte_cpu_to_be_16(ether_type)};
	const struct rte_flow_item_eth mask = {.hdr.ether_type = UINT16_MAX};
	const struct rte_flow_item pattern[] = {
		{.type = RTE_FLOW_ITEM_TYPE_ETH, .spec = &type, .mask = &mask},
		{.type = RTE_FLOW_ITEM_TYPE_END},
	};
	const struct rte_flow_action_queue queue = {.index = n_data_queues};
	const struct rte_flow_action actions[] = {
		{.type = RTE_FLOW_ACTION_TYPE_QUEUE, .conf = &queue},
		{.type = RTE_FLOW_ACTION_TYPE_END},
	};
	struct rte_flow_error error;

	return rte_flow_create(port, &ingress, pattern, actions, &error);
}

bool steer_protocol_frames(uint16_t port, uint16_t n_data_queues, uint16_t table_size)
{
	return confine_rss(port, n_data_queues, table_size) &&
	       add_rule(port, n_data_queues, ETHERTYPE_BRAID);
}

void steer_lacp_frames(uint16_t port, uint16_t n_data_queues)
{
	add_rule(port, n_data_queues, RTE_ETHER_TYPE_SLOW);
}
