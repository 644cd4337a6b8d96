/* The stand-in's driver: DPDK's own functions, replaced for its ports. */
#include "tests/system/standin/standin.h"

#include <dlfcn.h>
#include <rte_dev.h>
#include <rte_flow.h>
#include <rte_string_fns.h>
#include <unistd.h>

#define BUSY_POLL_US 10000
#define RING_MAX 4096
#define EXTRA_STATISTICS 3

#define REAL(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

static void unlock(struct nic **nic)
{
	if (*nic)
		pthread_mutex_unlock(&(*nic)->lock);
}

/* Declares `nic` and locks it, or leaves the call to DPDK if the port is another's. */
#define PLAY(function, id, ...)                                                                    \
	__attribute__((cleanup(unlock))) struct nic *nic = lock(id);                               \
	if (!nic)                                                                                  \
	return REAL(function)(id, ##__VA_ARGS__)

static struct nic nics[RTE_MAX_ETHPORTS];
static atomic_uint n_nics;

static struct nic *find(uint16_t id)
{
	for (unsigned i = 0; i < n_nics; i++)
		if (nics[i].id == id)
			return &nics[i];
	return NULL;
}

static struct nic *lock(uint16_t id)
{
	struct nic *nic = find(id);

	if (nic)
		pthread_mutex_lock(&nic->lock);
	return nic;
}

static void wait_while_busy(uint16_t id)
{
	while (find(id) && nic_has_fault(find(id), "busy"))
		usleep(BUSY_POLL_US);
}

static void forget(struct nic *nic)
{
	nic->settings = (struct settings){0};
	nic->dead = false;
	if (nic_has_fault(nic, "host-mac"))
		nic->mac.addr_bytes[3] = 0xff;
	else if (nic->model->new_mac_at_reset)
		nic->mac.addr_bytes[4]++;
}

static int plug(struct nic *nic)
{
	uint16_t id;

	if (nic_has_fault(nic, "gone"))
		return -ENODEV;
	RTE_VERIFY(REAL(rte_dev_probe)(nic->null_name) == 0);
	RTE_VERIFY(rte_eth_dev_get_port_by_name(nic->null_name, &id) == 0);
	nic->dead = false;
	nic->id = id;
	return 0;
}

static struct nic *add_nic(const char *text)
{
	struct nic *nic = &nics[n_nics];
	char model[32];

	RTE_VERIFY(sscanf(text, "%31[^,],plays=%31[^,],iface=%15s", nic->address, model,
	                  nic->iface) == 3);
	snprintf(nic->null_name, sizeof(nic->null_name), "net_null%u", 100 + n_nics);
	nic->model = model_find(model);
	nic->id = -1;
	nic->mac = (struct rte_ether_addr){{2, 0, 0, 0, 0, (uint8_t)(n_nics + 1)}};
	nic->lock = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
	for (unsigned i = 0; i < QUEUES; i++) {
		struct queue *queue = nic->queue_pointers[i] = &nic->queues[i];

		queue->nic = nic;
		queue->frames = aligned_alloc(RTE_CACHE_LINE_SIZE,
		                              (size_t)rte_ring_get_memsize(2 * RING_MAX));
		rte_ring_init(queue->frames, "standin", 2 * RING_MAX, 0);
	}
	nic_connect(nic);
	n_nics++;
	return nic;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): they are DPDK's */

int rte_eal_init(int argc, char **argv)
{
	for (int i = 1; i + 1 < argc; i++)
		if (strcmp(argv[i], "-a") == 0) {
			add_nic(argv[i + 1]);
			argv[i] = argv[i + 1] = "--no-pci";
		}

	int rc = REAL(rte_eal_init)(argc, argv);

	for (unsigned i = 0; i < n_nics && rc >= 0; i++)
		plug(&nics[i]);
	if (rc >= 0)
		nic_power_on(nics);
	return rc;
}

int rte_eal_cleanup(void)
{
	nic_power_off();
	return REAL(rte_eal_cleanup)();
}

const char *rte_dev_name(const struct rte_device *device)
{
	const char *name = REAL(rte_dev_name)(device);

	for (unsigned i = 0; i < n_nics; i++)
		if (strcmp(name, nics[i].null_name) == 0)
			return nics[i].address;
	return name;
}

int rte_dev_probe(const char *text)
{
	for (unsigned i = 0; i < n_nics; i++)
		if (strncmp(text, nics[i].address, strlen(nics[i].address)) == 0)
			return plug(&nics[i]);
	return strstr(text, ",plays=") ? plug(add_nic(text)) : REAL(rte_dev_probe)(text);
}

int rte_eth_dev_close(uint16_t id)
{
	PLAY(rte_eth_dev_close, id);
	RTE_VERIFY(!nic->started);
	forget(nic);
	memset(nic->listeners, 0, sizeof(nic->listeners));
	nic->id = -1;
	return REAL(rte_eth_dev_close)(id);
}

int rte_eth_dev_callback_register(uint16_t id, enum rte_eth_event_type event,
                                  rte_eth_dev_cb_fn call, void *context)
{
	PLAY(rte_eth_dev_callback_register, id, event, call, context);
	nic->listeners[event] = (struct listener){call, context};
	return 0;
}

int rte_eth_dev_info_get(uint16_t id, struct rte_eth_dev_info *info)
{
	static const uint32_t flags = RTE_ETH_DEV_INTR_RMV;
	int rc = REAL(rte_eth_dev_info_get)(id, info);
	const struct nic *nic = find(id);

	if (!nic || rc < 0)
		return rc;

	const struct model *model = nic->model;

	info->driver_name = model->driver;
	info->dev_flags = &flags;
	info->max_rx_queues = info->max_tx_queues = QUEUES;
	info->max_mtu = model->max_mtu ? model->max_mtu : 9000;
	info->max_rx_pktlen = info->max_mtu + RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN;
	info->reta_size = model->no_rss ? 0 : TABLE_SIZE;
	info->flow_type_rss_offloads = model->no_rss ? 0 : RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP;
	info->rx_offload_capa = model->multicast == NO_FILTERS ? 0 : RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
	info->tx_offload_capa = RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
	info->rx_desc_lim = info->tx_desc_lim = (struct rte_eth_desc_lim){
		.nb_max = model->fixed_ring ? model->fixed_ring : RING_MAX,
		.nb_min = model->fixed_ring,
		.nb_align = 1,
	};
	return 0;
}

int rte_eth_dev_configure(uint16_t id, uint16_t n_rx, uint16_t n_tx,
                          const struct rte_eth_conf *conf)
{
	PLAY(rte_eth_dev_configure, id, n_rx, n_tx, conf);
	RTE_VERIFY(!nic->recovering);
	if (nic->started)
		return -EBUSY;
	if ((nic->model->max_mtu && conf->rxmode.mtu > nic->model->max_mtu) ||
	    (nic->model->power_of_two_queues && !rte_is_power_of_2(n_rx)) ||
	    (nic->model->granted_queues && n_rx > nic->model->granted_queues) ||
	    (nic->model->no_rss && conf->rxmode.mq_mode != RTE_ETH_MQ_RX_NONE))
		return -EINVAL;
	nic->settings.conf = *conf;
	nic->settings.n_rx = n_rx;
	nic->settings.n_tx = n_tx;
	for (unsigned i = 0; i < TABLE_SIZE; i++)
		nic->settings.table[i] = i % n_rx;
	return REAL(rte_eth_dev_configure)(id, n_rx, n_tx, &(struct rte_eth_conf){0});
}

int rte_eth_dev_set_mtu(uint16_t id, uint16_t mtu)
{
	PLAY(rte_eth_dev_set_mtu, id, mtu);
	if (nic->started)
		return -EBUSY;
	nic->settings.conf.rxmode.mtu = mtu;
	return 0;
}

static bool takes_ring(const struct model *model, uint16_t size)
{
	return !model->power_of_two_rings || rte_is_power_of_2(size);
}

int rte_eth_rx_queue_setup(uint16_t id, uint16_t queue, uint16_t size, unsigned node,
                           const struct rte_eth_rxconf *conf, struct rte_mempool *pool)
{
	PLAY(rte_eth_rx_queue_setup, id, queue, size, node, conf, pool);
	if (!takes_ring(nic->model, size))
		return -EINVAL;
	nic->queues[queue].size = size;
	nic->queues[queue].drops_when_full = conf && conf->rx_drop_en;
	nic->queues[queue].received = 0;
	nic->settings.pool = pool;
	return REAL(rte_eth_rx_queue_setup)(id, queue, size, node, NULL, pool);
}

int rte_eth_tx_queue_setup(uint16_t id, uint16_t queue, uint16_t size, unsigned node,
                           const struct rte_eth_txconf *conf)
{
	PLAY(rte_eth_tx_queue_setup, id, queue, size, node, conf);
	if (!takes_ring(nic->model, size))
		return -EINVAL;
	nic->settings.tx_size = size;
	return REAL(rte_eth_tx_queue_setup)(id, queue, size, node, NULL);
}

static void on_watchdog(struct rte_timer *timer __rte_unused, void *context)
{
	struct nic *nic = context;

	if (nic->dead)
		nic_raise(nic, RTE_ETH_EVENT_INTR_RESET);
}

/* As many as its rings hold when all are full. */
static int take_buffers(struct nic *nic)
{
	const struct settings *settings = &nic->settings;
	unsigned count = settings->n_rx * nic->queues[0].size * (1 + nic->model->two_rx_rings) +
	                 settings->n_tx * settings->tx_size;

	nic->held = realloc(nic->held, count * sizeof(struct rte_mbuf *));
	if (rte_pktmbuf_alloc_bulk(settings->pool, nic->held, count) < 0)
		return -ENOMEM;
	nic->n_held = count;
	return 0;
}

int rte_eth_dev_start(uint16_t id)
{
	PLAY(rte_eth_dev_start, id);
	if (nic->dead || !nic->settings.n_rx || nic_has_fault(nic, "no-start"))
		return -EIO;
	if (take_buffers(nic) < 0)
		return -ENOMEM;
	RTE_VERIFY(REAL(rte_eth_dev_start)(id) == 0);
	rte_eth_fp_ops[id].rx_pkt_burst = nic_receive;
	rte_eth_fp_ops[id].tx_pkt_burst = nic_transmit;
	rte_eth_fp_ops[id].rxq.data = rte_eth_fp_ops[id].txq.data = nic->queue_pointers;
	if (nic->model->watchdog) {
		rte_timer_subsystem_init();
		rte_timer_reset(&nic->watchdog, rte_get_timer_hz() / 10, PERIODICAL, rte_lcore_id(),
		                on_watchdog, nic);
	}
	nic->started = true;
	return 0;
}

int rte_eth_dev_stop(uint16_t id)
{
	PLAY(rte_eth_dev_stop, id);
	if (!atomic_exchange(&nic->started, false))
		return 0;
	RTE_VERIFY(!nic->recovering);

	struct rte_eth_fp_ops checked = rte_eth_fp_ops[id];
	void *packet;

	REAL(rte_eth_dev_stop)(id);
	rte_eth_fp_ops[id] = checked;
	if (nic->model->watchdog)
		rte_timer_stop_sync(&nic->watchdog);
	rte_pktmbuf_free_bulk(nic->held, nic->n_held);
	for (unsigned i = 0; i < QUEUES; i++)
		while (rte_ring_dequeue(nic->queues[i].frames, &packet) == 0)
			rte_pktmbuf_free(packet);
	return 0;
}

int rte_eth_dev_reset(uint16_t id)
{
	wait_while_busy(id);
	PLAY(rte_eth_dev_reset, id);
	if (nic->model->no_reset)
		return -ENOTSUP;
	rte_eth_dev_stop(id);
	forget(nic);
	return 0;
}

int rte_eth_link_get_nowait(uint16_t id, struct rte_eth_link *link)
{
	PLAY(rte_eth_link_get_nowait, id, link);
	RTE_VERIFY(nic->started);
	*link = (struct rte_eth_link){.link_status = RTE_ETH_LINK_UP};
	link->link_speed = nic->model->no_speed ? RTE_ETH_SPEED_NUM_NONE : RTE_ETH_SPEED_NUM_25G;
	return 0;
}

int rte_eth_macaddr_get(uint16_t id, struct rte_ether_addr *address)
{
	PLAY(rte_eth_macaddr_get, id, address);
	*address = nic->mac;
	return 0;
}

int rte_eth_dev_default_mac_addr_set(uint16_t id, struct rte_ether_addr *address)
{
	PLAY(rte_eth_dev_default_mac_addr_set, id, address);
	if (nic_has_fault(nic, "host-mac"))
		return -EPERM;
	nic->mac = *address;
	return 0;
}

int rte_eth_dev_mac_addr_add(uint16_t id, struct rte_ether_addr *address, uint32_t pool)
{
	PLAY(rte_eth_dev_mac_addr_add, id, address, pool);
	if (nic->model->multicast == NO_FILTERS || nic->settings.n_macs == LIST_MAX)
		return -ENOTSUP;
	nic->settings.macs[nic->settings.n_macs++] = *address;
	return 0;
}

int rte_eth_dev_mac_addr_remove(uint16_t id, struct rte_ether_addr *address)
{
	PLAY(rte_eth_dev_mac_addr_remove, id, address);
	for (unsigned i = nic->settings.n_macs; i-- > 0;)
		if (rte_is_same_ether_addr(&nic->settings.macs[i], address))
			nic->settings.macs[i] = nic->settings.macs[--nic->settings.n_macs];
	return 0;
}

static int widen_filter(const struct nic *nic, bool *mode)
{
	*mode = nic->model->multicast == ALL_MULTICAST_OBEYED;
	return nic->model->multicast == NO_FILTERS ? -ENOTSUP : 0;
}

int rte_eth_allmulticast_enable(uint16_t id)
{
	PLAY(rte_eth_allmulticast_enable, id);
	return widen_filter(nic, &nic->settings.all_multicast);
}

int rte_eth_promiscuous_enable(uint16_t id)
{
	PLAY(rte_eth_promiscuous_enable, id);
	return widen_filter(nic, &nic->settings.promiscuous);
}

int rte_eth_dev_set_mc_addr_list(uint16_t id, struct rte_ether_addr *groups, uint32_t count)
{
	PLAY(rte_eth_dev_set_mc_addr_list, id, groups, count);
	nic->settings.all_multicast = false; /* as on bnxt */
	if (!nic->model->groups)
		return -ENOTSUP;
	if (count > nic->model->groups)
		return -EIO;
	memcpy(nic->settings.groups, groups, count * sizeof(*groups));
	nic->settings.n_groups = count;
	return 0;
}

int rte_eth_dev_vlan_filter(uint16_t id, uint16_t vlan, int on)
{
	PLAY(rte_eth_dev_vlan_filter, id, vlan, on);
	if (!(nic->settings.conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER))
		return -ENOSYS;
	nic->settings.vlans[vlan] = on;
	return 0;
}

int rte_eth_dev_rss_reta_update(uint16_t id, struct rte_eth_rss_reta_entry64 *table, uint16_t size)
{
	PLAY(rte_eth_dev_rss_reta_update, id, table, size);
	if (!nic->started || size != TABLE_SIZE)
		return -EINVAL;
	for (unsigned i = 0; i < size; i++)
		nic->settings.table[i] =
			table[i / RTE_ETH_RETA_GROUP_SIZE].reta[i % RTE_ETH_RETA_GROUP_SIZE];
	return 0;
}

struct rte_flow *rte_flow_create(uint16_t id, const struct rte_flow_attr *attributes,
                                 const struct rte_flow_item pattern[],
                                 const struct rte_flow_action actions[],
                                 struct rte_flow_error *error)
{
	PLAY(rte_flow_create, id, attributes, pattern, actions, error);
	/* A rule outlasts a stop, as on ixgbe, and is refused a second time. */
	if (nic->model->rule == RULE_REFUSED || nic->settings.has_rule)
		return NULL;
	nic->settings.has_rule = true;
	nic->settings.rule_type = ((const struct rte_flow_item_eth *)pattern->spec)->hdr.ether_type;
	nic->settings.rule_queue = ((const struct rte_flow_action_queue *)actions->conf)->index;
	return (struct rte_flow *)nic;
}

int rte_flow_flush(uint16_t id, struct rte_flow_error *error)
{
	PLAY(rte_flow_flush, id, error);
	nic->settings.has_rule = false;
	return 0;
}

int rte_eth_stats_get(uint16_t id, struct rte_eth_stats *statistics)
{
	wait_while_busy(id);
	PLAY(rte_eth_stats_get, id, statistics);
	*statistics = nic->settings.statistics;
	statistics->opackets = nic->sent;
	return nic->model->no_statistics ? -ENOTSUP : 0;
}

/* Its extended statistics are the frames that each queue got, and what only a test would ask. */
int rte_eth_xstats_get_names(uint16_t id, struct rte_eth_xstat_name *names, unsigned room)
{
	static const char *const extra[EXTRA_STATISTICS] = {
		"vector_receive", "rx_q0_errors",
		"a \"name\" as long as DPDK allows, with odd characters in it: 63 !"};

	PLAY(rte_eth_xstats_get_names, id, names, room);

	unsigned count = EXTRA_STATISTICS + nic->settings.n_rx;

	for (unsigned i = 0; i < count && count <= room; i++)
		if (i < EXTRA_STATISTICS)
			rte_strscpy(names[i].name, extra[i], sizeof(names[i].name));
		else
			snprintf(names[i].name, sizeof(names[i].name), "rx_q%u_packets",
			         i - EXTRA_STATISTICS);
	return (int)count;
}

int rte_eth_xstats_get(uint16_t id, struct rte_eth_xstat *values, unsigned room)
{
	PLAY(rte_eth_xstats_get, id, values, room);

	const uint64_t extra[EXTRA_STATISTICS] = {nic_uses_vectors(nic), nic->settings.queue_errors,
	                                          63};
	unsigned count = EXTRA_STATISTICS + nic->settings.n_rx;

	for (unsigned i = 0; i < count && count <= room; i++)
		values[i] = (struct rte_eth_xstat){
			i, i < EXTRA_STATISTICS ? extra[i]
						: nic->queues[i - EXTRA_STATISTICS].received};
	return (int)count;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
