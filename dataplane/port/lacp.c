#include "dataplane/port/lacp.h"

#include "common/clock.h"
#include "dataplane/compat.h"
#include "dataplane/port/pool.h"

#include <glib.h>
#include <rte_bus_vdev.h>
#include <rte_eth_bond.h>
#include <rte_eth_bond_8023ad.h>
#include <rte_ethdev.h>
#include <rte_malloc.h>

#define HEARD_RING 8
#define DESCRIPTORS 64 /* the driver sizes a pool by them */
#define BURST 8
#define CARRIER_POLL_MS 100
#define SHORT_TIMEOUT_MS 3000
#define LONG_TIMEOUT_MS 90000
/* Open vSwitch says that it collects before it does, which is only once it knows us in sync. */
#define PARTNER_DELAY_US SECOND_US
#define AGREED (STATE_SYNCHRONIZATION | STATE_COLLECTING | STATE_DISTRIBUTING)

_Static_assert(sizeof(struct lacpdu_header) == LACP_FRAME_SIZE, "a frame is copied whole");

struct lacp {
	struct rte_ether_addr system;
	char name[32];
	uint16_t id;
	bool started;
	bool fast;
	bool rate_is_set;
};

struct lacp_member {
	struct lacp *lacp;
	char name[32]; /* of the proxy; empty while it has none */
	uint16_t proxy;
	bool joined;
	const struct rte_eth_rxtx_callback *feeding;
	const struct rte_eth_rxtx_callback *tapping;

	uint16_t port;
	VEC(const struct rte_eth_rxtx_callback *) listening; /* by queue */
	struct rte_ring *heard;
	atomic_bool collecting;
	atomic_uint_fast64_t dropped;

	struct lacpdu_header outgoing;
	bool has_outgoing;
	struct lacpdu_header last_sent;
	uint64_t partner_ready_us; /* TIME_NEVER until it has been told that we are in sync */
};

struct lacp *lacp_new(const struct mac_addr *system)
{
	struct lacp *lacp = xcalloc(1, sizeof(*lacp));

	memcpy(&lacp->system, system, sizeof(*system));
	return lacp;
}

struct lacp_member *lacp_member_new(struct lacp *lacp)
{
	struct lacp_member *member = xcalloc(1, sizeof(*member));

	member->lacp = lacp;
	member->heard = g_aligned_alloc(1, rte_ring_get_memsize(HEARD_RING), RTE_CACHE_LINE_SIZE);
	rte_ring_init(member->heard, "lacp", HEARD_RING, 0);
	return member;
}

void lacp_member_free(struct lacp_member *member)
{
	if (member)
		g_aligned_free(member->heard);
	free(member);
}

int lacp_open(struct lacp *lacp, unsigned index, int node, struct error *err)
{
	snprintf(lacp->name, sizeof(lacp->name), "net_bonding_lacp%u", index);

	int id = rte_eth_bond_create(lacp->name, BONDING_MODE_8023AD, (uint8_t)node);

	if (id < 0)
		return error_set(err, EIO, "DPDK's bonding driver cannot create it");
	lacp->id = (uint16_t)id;
	rte_eth_bond_link_monitoring_set(lacp->id, CARRIER_POLL_MS);
	return 0;
}

void lacp_close(struct lacp *lacp)
{
	rte_eth_dev_stop(lacp->id);
	rte_eth_dev_close(lacp->id);
	rte_eth_bond_free(lacp->name);
}

int lacp_member_open(struct lacp_member *member, unsigned index, struct error *err)
{
	char name[sizeof(member->name)];

	snprintf(name, sizeof(name), "net_null_lacp%u", index);
	if (pool_free_megabytes() < CONFIG_MEMBERS_MAX * MEMBER_MEGABYTES / 2)
		return error_set(err, ENOMEM, "no EAL memory is left for its LACP frames");
	if (rte_vdev_init(name, "no-rx=1") < 0 ||
	    rte_eth_dev_get_port_by_name(name, &member->proxy) < 0)
		return error_set(err, EIO,
		                 "LACP needs DPDK's null driver (in Debian, librte-net-null)");
	memcpy(member->name, name, sizeof(name));
	rte_eth_dev_default_mac_addr_set(member->proxy, &member->lacp->system);
	return 0;
}

static void forget_heard(struct lacp_member *member)
{
	for (void *packet; rte_ring_dequeue(member->heard, &packet) == 0;)
		rte_pktmbuf_free(packet);
}

void lacp_member_close(struct lacp_member *member)
{
	if (!*member->name)
		return;
	lacp_leave(member);
	lacp_stop_listening(member);
	rte_eth_dev_close(member->proxy);
	rte_vdev_uninit(member->name);
	*member->name = '\0';
}

/*
 * The driver always asks its partner for the slow rate. For the fast one, its long timeout is made
 * short, and the flag is turned over in the frames that pass either way.
 */
void lacp_set_rate(struct lacp *lacp, enum lacp_rate rate)
{
	struct rte_eth_bond_8023ad_conf timers;
	bool fast = rate == LACP_FAST;

	if ((lacp->rate_is_set && lacp->fast == fast) ||
	    rte_eth_bond_8023ad_conf_get(lacp->id, &timers) < 0)
		return;
	timers.short_timeout_ms = SHORT_TIMEOUT_MS;
	timers.long_timeout_ms = fast ? SHORT_TIMEOUT_MS + 1 : LONG_TIMEOUT_MS;
	rte_eth_bond_8023ad_setup(lacp->id, &timers);
	lacp->fast = fast;
	lacp->rate_is_set = true;
}

static void turn_timeout_flag(const struct lacp *lacp, const struct lacpdu *pdu, uint8_t *state)
{
	if (lacp->fast && pdu->subtype == SLOW_SUBTYPE_LACP)
		*state ^= STATE_LACP_SHORT_TIMEOUT;
}

/* Runs in the workers. The driver would read past the end of a short frame. */
static uint16_t on_member_burst(uint16_t port UNUSED, uint16_t queue UNUSED,
                                struct rte_mbuf *packets[], uint16_t count, uint16_t room UNUSED,
                                void *context)
{
	struct lacp_member *member = context;
	bool collecting = atomic_load_explicit(&member->collecting, memory_order_relaxed);
	uint16_t kept = 0;

	for (uint16_t i = 0; i < count; i++) {
		struct rte_mbuf *packet = packets[i];
		bool slow = rte_pktmbuf_mtod(packet, struct rte_ether_hdr *)->ether_type ==
		            RTE_BE16(RTE_ETHER_TYPE_SLOW);

		if (likely(!slow && collecting)) {
			packets[kept++] = packet;
		} else if (!slow || packet->data_len < LACP_FRAME_SIZE ||
		           rte_ring_enqueue(member->heard, packet) < 0) {
			rte_pktmbuf_free(packet);
			member->dropped++;
		}
	}
	return kept;
}

void lacp_listen(struct lacp_member *member, uint16_t port, uint16_t n_queues)
{
	member->port = port;
	for (uint16_t queue = 0; queue < n_queues; queue++)
		vec_push(&member->listening,
		         rte_eth_add_rx_callback(port, queue, on_member_burst, member));
}

void lacp_stop_listening(struct lacp_member *member)
{
	for (size_t queue = 0; queue < member->listening.count; queue++) {
		rte_eth_remove_rx_callback(member->port, (uint16_t)queue,
		                           member->listening.items[queue]);
		rte_free((void *)member->listening.items[queue]);
	}
	vec_free(&member->listening);
	forget_heard(member);
}

void lacp_set_collecting(struct lacp_member *member, bool collecting)
{
	if (member->collecting != collecting)
		member->collecting = collecting;
}

uint64_t lacp_dropped(const struct lacp_member *member)
{
	return member->dropped;
}

static uint16_t feed_proxy(uint16_t port UNUSED, uint16_t queue UNUSED, struct rte_mbuf *packets[],
                           uint16_t count UNUSED, uint16_t room, void *context)
{
	struct lacp_member *member = context;

	if (!room || rte_ring_dequeue(member->heard, (void **)packets) < 0)
		return 0;

	struct lacpdu *pdu = &rte_pktmbuf_mtod(*packets, struct lacpdu_header *)->lacpdu;

	turn_timeout_flag(member->lacp, pdu, &pdu->partner.state);
	return 1;
}

/* The driver sends one frame on a member in each burst. The null device then frees it. */
static uint16_t tap_proxy(uint16_t port UNUSED, uint16_t queue UNUSED, struct rte_mbuf *packets[],
                          uint16_t count, void *context)
{
	struct lacp_member *member = context;
	struct lacpdu *pdu = &member->outgoing.lacpdu;

	if (!count)
		return 0;
	memcpy(&member->outgoing, rte_pktmbuf_mtod(*packets, void *), LACP_FRAME_SIZE);
	turn_timeout_flag(member->lacp, pdu, &pdu->actor.state);
	member->has_outgoing = true;
	if (pdu->subtype != SLOW_SUBTYPE_LACP)
		return count;
	member->last_sent = member->outgoing;
	member->partner_ready_us =
		pdu->actor.state & STATE_SYNCHRONIZATION
			? MIN(member->partner_ready_us, clock_now_us() + PARTNER_DELAY_US)
			: TIME_NEVER;
	return count;
}

/* It cannot start without a member. */
static int start(struct lacp *lacp, struct rte_mempool *pool)
{
	unsigned node = (unsigned)rte_eth_dev_socket_id(lacp->id);
	int rc = rte_eth_dev_configure(lacp->id, 1, 1, &(struct rte_eth_conf){0});

	rc = rc ?: rte_eth_rx_queue_setup(lacp->id, 0, DESCRIPTORS, node, NULL, pool);
	rc = rc ?: rte_eth_tx_queue_setup(lacp->id, 0, DESCRIPTORS, node, NULL);
	/* As the proxies are, which cannot be otherwise. */
	rc = rc ?: rte_eth_promiscuous_enable(lacp->id);
	rc = rc ?: rte_eth_allmulticast_enable(lacp->id);
	rc = rc ?: rte_eth_dev_start(lacp->id);
	lacp->started = rc == 0;
	return rc;
}

int lacp_join(struct lacp_member *member, struct rte_mempool *pool)
{
	struct lacp *lacp = member->lacp;

	if (rte_eth_bond_member_add(lacp->id, member->proxy) < 0)
		return -EIO;
	if (!lacp->started && start(lacp, pool) < 0) {
		rte_eth_bond_member_remove(lacp->id, member->proxy);
		return -EIO;
	}
	forget_heard(member);
	member->feeding = rte_eth_add_rx_callback(member->proxy, 0, feed_proxy, member);
	member->tapping = rte_eth_add_tx_callback(member->proxy, 0, tap_proxy, member);
	member->joined = true;
	member->partner_ready_us = TIME_NEVER;
	return 0;
}

void lacp_leave(struct lacp_member *member)
{
	if (!member->joined)
		return;
	rte_eth_remove_rx_callback(member->proxy, 0, member->feeding);
	rte_eth_remove_tx_callback(member->proxy, 0, member->tapping);
	rte_free((void *)member->feeding);
	rte_free((void *)member->tapping);
	rte_eth_dev_stop(member->proxy);
	rte_eth_bond_member_remove(member->lacp->id, member->proxy);
	member->joined = false;
	member->outgoing = member->last_sent;
	member->outgoing.lacpdu.actor.state &= (uint8_t)~AGREED;
	member->has_outgoing = member->outgoing.lacpdu.subtype == SLOW_SUBTYPE_LACP;
}

bool lacp_has_joined(const struct lacp_member *member)
{
	return member->joined;
}

void lacp_exchange(struct lacp *lacp)
{
	struct rte_mbuf *packets[BURST];

	if (!lacp->started)
		return;
	/* It passes on the slow protocols that it does not know. */
	rte_pktmbuf_free_bulk(packets, rte_eth_rx_burst(lacp->id, 0, packets, BURST));
	rte_eth_tx_burst(lacp->id, 0, packets, 0);
}

uint8_t *lacp_take_frame(struct lacp_member *member)
{
	bool due = member->has_outgoing;

	member->has_outgoing = false;
	return due ? (uint8_t *)&member->outgoing : NULL;
}

struct lacp_status lacp_status(const struct lacp_member *member)
{
	struct rte_eth_bond_8023ad_member_info info;

	if (!member->joined ||
	    rte_eth_bond_8023ad_member_info(member->lacp->id, member->proxy, &info) < 0 ||
	    info.actor_state & STATE_DEFAULTED)
		return (struct lacp_status){0};

	uint64_t partner = info.partner.key;

	for (size_t i = 0; i < RTE_ETHER_ADDR_LEN; i++)
		partner = partner << 8 | info.partner.system.addr_bytes[i];
	return (struct lacp_status){
		.attached = info.actor_state & STATE_SYNCHRONIZATION,
		.distributing = info.actor_state & STATE_DISTRIBUTING &&
	                        clock_now_us() >= member->partner_ready_us,
		.partner = partner,
	};
}
