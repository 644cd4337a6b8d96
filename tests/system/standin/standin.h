/*
 * A stand-in for NICs that the tests cannot have. It is preloaded into braid-dp, and answers
 * ethdev's calls for a device such as "fffe:00:01.0,plays=iavf,iface=eth0" as that driver's source
 * says it would. Frames come and go through the Linux interface. DPDK sees a net_null port, and
 * never the PCI bus.
 *
 * A test causes a fault by making the file $BRAID_STANDIN_FAULTS/IFACE.FAULT. These are events, and
 * the file is removed as they happen:
 *
 *   reset     the host resets it: it goes deaf, keeps its carrier, and asks for a reset
 *   wedge     the same, but it asks only if it has a watchdog, on an rte_timer
 *
 * These last while the file does:
 *
 *   busy      resets and statistics block
 *   no-start  starts fail
 *   gone      it is unplugged
 *   firmware  the driver is recovering by itself
 *   host-mac  the host has fixed another MAC, from the next reset on
 *   stalled   its receive queues yield nothing to the workers, and so fill up
 *
 * Whatever a real driver would answer with a crash, such as a burst on a stopped port, aborts.
 */
#pragma once

#include <pthread.h>
#include <rte_ethdev.h>
#include <rte_timer.h>
#include <stdatomic.h>

#define QUEUES 16
#define TABLE_SIZE 128
#define LIST_MAX 64

enum rule_support {
	RULE_REFUSED,
	RULE_OBEYED,
	RULE_CATCHES_ALL, /* frames to its MAC, whatever their EtherType */
};

enum multicast_support {
	ALL_MULTICAST_OBEYED,
	ALL_MULTICAST_PRETENDED, /* and promiscuous mode too */
	NO_FILTERS,              /* it takes every frame, and has no calls for any of this */
};

struct model {
	const char *name;   /* after "plays=" */
	const char *driver; /* as it reports it */
	enum rule_support rule;
	enum multicast_support multicast;
	unsigned groups;         /* in its multicast list */
	unsigned granted_queues; /* if it refuses some that it reports */
	unsigned burst_step;     /* of its vector receive function */
	unsigned refill_after;   /* it refills a ring once more than this many are used */
	unsigned fixed_ring;
	unsigned max_mtu; /* if not 9000 */
	bool no_rss;
	bool no_speed;
	bool no_statistics;
	bool no_reset;
	bool power_of_two_queues;
	bool power_of_two_rings;
	bool two_rx_rings;
	bool drops_unknown_tags;
	bool filter_drops_untagged;
	bool misses_by_queue;
	bool new_mac_at_reset;
	bool watchdog;
};

const struct model *model_find(const char *name);

struct queue {
	struct nic *nic;
	struct rte_ring *frames;
	unsigned size;
	bool drops_when_full;
	uint64_t received;
};

/* All that a reset makes it forget. */
struct settings {
	struct rte_eth_conf conf;
	uint16_t n_rx;
	uint16_t n_tx;
	unsigned tx_size;
	struct rte_mempool *pool;
	uint16_t table[TABLE_SIZE];
	bool has_rule;
	uint16_t rule_type;
	uint16_t rule_queue;
	bool promiscuous;
	bool all_multicast;
	bool vlans[RTE_ETHER_MAX_VLAN_ID + 1];
	unsigned n_macs;
	struct rte_ether_addr macs[LIST_MAX];
	unsigned n_groups;
	struct rte_ether_addr groups[LIST_MAX];
	struct rte_eth_stats statistics;
	uint64_t queue_errors;
};

struct listener {
	rte_eth_dev_cb_fn call;
	void *context;
};

struct nic {
	const struct model *model;
	char address[32];
	char null_name[16];
	char iface[16];
	int fd;
	_Atomic int id; /* -1 while no driver has it */
	pthread_mutex_t lock;
	struct listener listeners[RTE_ETH_EVENT_MAX];
	struct rte_timer watchdog;

	atomic_bool started;
	atomic_bool dead; /* until it is reset */
	atomic_bool stalled;
	atomic_bool recovering;
	atomic_uint sent;
	bool unplugged;
	struct rte_ether_addr mac;
	struct settings settings;
	struct queue queues[QUEUES];
	void *queue_pointers[QUEUES];
	struct rte_mbuf **held; /* what its rings would take from the pool */
	unsigned n_held;
};

/* nic.c: the hardware */

void nic_power_on(struct nic *nics);
void nic_connect(struct nic *nic); /* the next of them, before or after */
void nic_power_off(void);
bool nic_has_fault(const struct nic *nic, const char *fault);
void nic_raise(struct nic *nic, enum rte_eth_event_type event);
bool nic_uses_vectors(const struct nic *nic);
uint16_t nic_receive(void *data, struct rte_mbuf **packets, uint16_t count);
uint16_t nic_transmit(void *data, struct rte_mbuf **packets, uint16_t count);
