/*
 * The messages between braid-cp and braid-dp.
 *
 * A message is a run of records, each a type, a size and one of the structures below. The first
 * record says what the message is and the rest are its items. Both ends run on one host and check
 * each other's version first, so records are in host byte order and are read in place.
 *
 * There are two lanes, a ZeroMQ socket each, so that a hello never waits behind a million routes:
 *
 *   lane    braid-cp to braid-dp         braid-dp to braid-cp
 *   bulk    HELLO                        WELCOME + LINK...
 *           BATCH + operation...         ACK + (FAILURE + operation)...
 *           REQUEST                      REPLY + item...
 *           FRAME that must follow them  CAPTURED, GATEWAY, RESET
 *   urgent  HELLO, FRAME                 FRAME, LINK, DEVICE, ADOPTED, LIVENESS
 *
 * The second HELLO follows the WELCOME, and ties the urgent lane to the session.
 */
#pragma once

#include "common/addr.h"
#include "common/keyring.h"

#include <stdint.h>

#define CHANNEL_VERSION 3
#define CHANNEL_OLDEST_VERSION 1 /* of a braid-dp that braid-cp can drive: see version1.h */
#define CHANNEL_LAYOUT_VERSION 3 /* the first with layouts */
#define CHANNEL_MAX_MESSAGE 131072
#define CHANNEL_MAX_BATCH 32768 /* bytes: about 0.3 ms of work, so that probes keep time */
#define CHANNEL_WINDOW 16       /* batches that may await their acknowledgement */
#define CHANNEL_MAX_HOPS 64     /* of a group; it may have as many alternates again */
#define CHANNEL_MAX_MEMBERS (2 * (size_t)CHANNEL_MAX_HOPS)
#define CHANNEL_MAX_INTERFACES 1024
#define CHANNEL_MAX_ADDRESSES 1024 /* of an interface */
#define CHANNEL_MAX_ADOPTED 256    /* of an interface */
#define CHANNEL_MAX_NEIGHBORS 2048 /* static ones, of an interface */
#define CHANNEL_MAX_CHECKS 4       /* addresses that are pinged through a gateway */
#define CHANNEL_MAX_DEVICE_TEXT 4096
#define CHANNEL_MAX_BOND_MEMBERS 32
#define CHANNEL_MAX_FILTER 4096
#define CHANNEL_MAX_FRAME 16384
#define CHANNEL_NO_INTERFACE UINT16_MAX

enum channel_lane {
	CHANNEL_BULK,
	CHANNEL_URGENT,
	CHANNEL_LANES,
};

/* Each names the structure in its body, and keeps its number in later versions. */
enum channel_type {
	CHANNEL_HELLO = 1, /* channel_hello */
	CHANNEL_WELCOME,   /* channel_hello */
	CHANNEL_RESET,     /* none: a batch was missed or the session is unknown, so start again */
	CHANNEL_BATCH,     /* channel_sequence */
	CHANNEL_ACK,       /* channel_sequence */
	CHANNEL_FAILURE,   /* channel_status, about the operation that follows it */
	CHANNEL_REQUEST,   /* channel_request */
	CHANNEL_REPLY,     /* channel_reply */
	CHANNEL_FRAME,     /* channel_frame */
	CHANNEL_LINK,      /* channel_link */
	CHANNEL_LIVENESS,  /* channel_liveness */
	CHANNEL_CAPTURED,  /* channel_captured */

	/* Operations. Setting replaces; deleting what is absent succeeds. */
	CHANNEL_SYNC_BEGIN,    /* none: marks all routes, groups, probes and watches stale */
	CHANNEL_SYNC_END,      /* none: sweeps those that were not set again since */
	CHANNEL_GROUP_SET,     /* channel_group */
	CHANNEL_GROUP_DEL,     /* channel_group without hops; its routes go first */
	CHANNEL_ROUTE_ADD,     /* channel_route; its group comes first */
	CHANNEL_ROUTE_DEL,     /* channel_route */
	CHANNEL_INTERFACE_SET, /* channel_interface */
	CHANNEL_NEIGHBORS_SET, /* channel_neighbors */
	CHANNEL_PROBE_SET,     /* channel_probe */
	CHANNEL_PROBE_DEL,     /* channel_probe */
	CHANNEL_KEYS_SET,      /* keyring */

	/* Items of replies, beside LINK, LIVENESS and ROUTE_ADD. */
	CHANNEL_COUNTER,  /* channel_counter */
	CHANNEL_MEMBER,   /* channel_member */
	CHANNEL_NEIGHBOR, /* channel_neighbor */
	CHANNEL_MATCH,    /* channel_match */

	/* Since version 2: a message, three operations and an item. */
	CHANNEL_GATEWAY,       /* channel_gateway */
	CHANNEL_WATCH_SET,     /* channel_watch */
	CHANNEL_WATCH_DEL,     /* channel_watch */
	CHANNEL_REBALANCE_SET, /* channel_rebalance */
	CHANNEL_TRAFFIC,       /* channel_traffic */

	/* Since version 3: three operations (layout.h), two messages and two more operations. */
	CHANNEL_LAYOUT_BEGIN,     /* none */
	CHANNEL_LAYOUT_ADD,       /* channel_definition */
	CHANNEL_LAYOUT_COMMIT,    /* none */
	CHANNEL_DEVICE,           /* channel_device */
	CHANNEL_ADOPTED,          /* channel_adopted */
	CHANNEL_TIMERS_SET,       /* channel_timers */
	CHANNEL_SOURCE_CHECK_SET, /* channel_source_check */
	CHANNEL_TYPES,
};

/* The same in every version. */
struct channel_hello {
	uint32_t version; /* in HELLO: the oldest that braid-cp speaks */
	uint32_t router_id;
	uint64_t instance; /* random for each session of braid-cp and each run of braid-dp */
	uint32_t pid;
	union {
		uint32_t newest_version; /* in HELLO; 0 if it speaks only one */
		uint32_t n_routes;       /* in WELCOME: routes still held from an earlier session */
	};
};

struct channel_sequence {
	uint64_t number; /* from 1 in each session */
};

struct channel_status {
	int32_t error; /* a negative errno */
};

struct channel_frame {
	uint16_t interface;
	struct mac_addr peer; /* destination going down, source coming up */
	uint8_t payload[];    /* what follows the EtherType, with any padding that the link added */
};

struct channel_link {
	uint64_t speed; /* bit/s, or 0 if the device does not know */
	uint16_t interface;
	uint16_t mtu;
	struct mac_addr mac;
	uint8_t carrier;
	uint8_t enabled;
	uint16_t mtu_limit; /* the most that it can have without a restart, or 0 if not told */
	uint16_t identity;  /* channel_link_identity(), or 0 if not told */
};

/* Interfaces go by their number, so this tells whether both ends mean the same one by it. */
uint16_t channel_link_identity(const char *device, uint16_t vlan);

/* What braid-dp makes an interface of. INTERFACE_SET gives it the rest. */
struct channel_definition {
	uint16_t interface;
	uint16_t vlan;
	uint16_t mtu;
	struct mac_addr mac; /* zero: the port's own */
	uint8_t accept_ra;
	uint8_t reserved;
	char name[64];
	char twin[16]; /* empty for none */
	char device[]; /* not terminated */
};

struct channel_bond_member {
	uint64_t speed;
	uint8_t carrier;
	uint8_t active; /* LACP has it collecting and distributing */
	char name[64];
};

/* The state of an interface's device. Sent in each session, and when it changes. */
struct channel_device {
	uint16_t interface;
	char problem[190]; /* why it is out of service, for people; empty if it is not */
	struct channel_bond_member members[];
};

struct channel_adopted_address {
	struct ip_prefix address; /* with its host bits */
	struct mac_addr mac;      /* of its macvlan; zero if it is on the twin itself */
};

/*
 * The addresses that Linux programs have put on an interface's twin, and that braid-dp answers for.
 * Sent when they change, and in each session for each interface with a twin.
 */
struct channel_adopted {
	uint16_t interface;
	struct channel_adopted_address addresses[];
};

/* Sent when a session comes up and when one that was up falls silent. */
struct channel_liveness {
	uint16_t interface;
	struct mac_addr peer;
	uint8_t alive;
};

struct channel_hop {
	uint32_t weight; /* relative to the group's others; above 0 */
	uint32_t end; /* in a pinned group, names where its flows end, alike on all routers; or 0 */
	uint16_t interface;
	uint8_t alternate;      /* used only while all other hops are dead */
	struct mac_addr mac;    /* a Braid neighbour, if there is no gateway */
	struct ip_addr gateway; /* family 0 for none */
	uint64_t watch;         /* the key of the one that says whether it works, or 0 */
};

/* What a group without hops answers as it drops a packet, as in ip-route(8). */
enum discard {
	DISCARD_UNREACHABLE,
	DISCARD_BLACKHOLE,
	DISCARD_PROHIBIT,
};

struct channel_group {
	uint64_t key;
	uint8_t discard;   /* enum discard */
	uint8_t pinned;    /* its hops may lead to different servers or NATs */
	uint8_t ends_hold; /* but those of one end may trade flows */
	uint8_t reserved[5];
	struct channel_hop hops[];
};

struct channel_route {
	uint64_t group;
	struct ip_prefix prefix;
};

struct channel_interface {
	uint16_t interface;
	uint16_t mtu; /* 0 for the one that braid-dp started with */
	uint8_t enabled;
	uint8_t role;                 /* as in the configuration */
	struct ip_prefix addresses[]; /* all of them, with their host bits */
};

struct channel_source_check {
	uint16_t interface;
	uint8_t mode; /* as in the configuration */
};

/* Of ARP, ND and ICMP. */
struct channel_timers {
	uint64_t reachable_us;
	uint64_t retransmit_us;
	uint32_t icmp_rate;
};

struct channel_rebalance {
	uint8_t enabled;
	uint64_t bandwidths[]; /* by interface number, in bit/s; 0 for a number not in use */
};

struct channel_neighbor {
	uint16_t interface;
	struct mac_addr mac;
	struct ip_addr address;
	char state[12]; /* in replies: "static", "reachable", ... */
};

struct channel_neighbors {
	uint16_t interface;
	struct channel_neighbor neighbors[]; /* all its static ones */
};

/* Setting a session again leaves its state alone, but for a pardon. */
struct channel_probe {
	uint32_t interval_us;
	uint16_t interface;
	struct mac_addr peer;
	uint8_t multiplier;
	uint8_t pardon; /* if it has failed, use it again as if it had never answered */
};

enum gateway_state {
	GATEWAY_PENDING, /* it has neither answered nor failed yet */
	GATEWAY_UP,
	GATEWAY_FAILED,
	GATEWAY_HELD, /* it answers again, but has not for long enough */
};

enum gateway_fault {
	GATEWAY_NO_FAULT,
	GATEWAY_NO_LINK,
	GATEWAY_UNRESOLVED, /* by ARP or ND */
	GATEWAY_UNCHECKED,  /* no ping through it is answered */
};

static inline bool gateway_state_works(enum gateway_state state)
{
	return state == GATEWAY_PENDING || state == GATEWAY_UP;
}

/* Setting a watch again leaves its state alone, and has it reported. */
struct channel_watch {
	uint64_t key;
	uint64_t arp_interval_us;
	uint64_t interval_us; /* of the checks, as are the next two */
	uint64_t timeout_us;
	uint64_t hold_down_us;
	uint16_t interface;
	uint8_t fault; /* that an earlier braid-dp had failed it for */
	struct ip_addr gateway;
	struct ip_addr checks[CHANNEL_MAX_CHECKS]; /* the unused ones are zero */
};

struct channel_check {
	uint64_t sent;
	uint64_t received;
	uint32_t round_trip_us;
	uint8_t answers;
	struct ip_addr source;
};

/* Sent when a watch is set or changes its state, and each second while it has checks. */
struct channel_gateway {
	uint64_t key;
	uint64_t age_us; /* of its state */
	uint64_t hold_down_us;
	uint32_t failures;
	uint8_t state;
	uint8_t fault; /* the last */
	struct channel_check checks[CHANNEL_MAX_CHECKS];
};

enum channel_query {
	CHANNEL_GET_LINKS,     /* a LINK for each interface */
	CHANNEL_GET_COUNTERS,  /* COUNTERs */
	CHANNEL_GET_GROUPS,    /* a MEMBER for each hop of each group */
	CHANNEL_GET_NEIGHBORS, /* NEIGHBORs: the ARP and ND table */
	CHANNEL_GET_PROBES,    /* a LIVENESS for each session */
	CHANNEL_GET_ROUTES,    /* a ROUTE_ADD for each route that braid-cp installed */
	CHANNEL_LOOKUP,        /* a MATCH and its group's MEMBERs, or -ENETUNREACH */
	CHANNEL_CAPTURE_START, /* replaces any running capture; -EINVAL for a bad filter */
	CHANNEL_CAPTURE_STOP,
	CHANNEL_GET_TRAFFIC,  /* a TRAFFIC for each number up to the highest; since version 2 */
	CHANNEL_CHECK_LAYOUT, /* a DEVICE for each that has a problem, or an error */
	CHANNEL_QUERIES,
};

struct channel_flow {
	uint32_t label;
	uint32_t tunnel; /* its SPI, key, TEID or session; 0 for none */
	uint16_t source_port;
	uint16_t destination_port;
	uint8_t protocol;
	struct ip_addr source; /* family 0 to look up the destination alone */
	struct ip_addr destination;
};

struct channel_request {
	uint32_t id; /* returned in the reply */
	uint16_t query;
	uint16_t interface;       /* to capture on, or CHANNEL_NO_INTERFACE for all */
	uint32_t snap_length;     /* to capture; 0 for whole frames */
	struct channel_flow flow; /* to look up */
	char filter[];            /* to capture, in libpcap's syntax; not terminated */
};

/* A long answer comes as several replies. */
struct channel_reply {
	uint32_t id;
	int32_t error; /* 0 or a negative errno */
	uint8_t more;
	char reason[119]; /* for people, if there is an error */
};

#define CHANNEL_NIC_PREFIX "nic/" /* before the name of a driver's extended statistic */

#define CHANNEL_SEND_RATE "tx_bps" /* an interface's gauge */

struct channel_counter {
	uint64_t value;
	uint16_t interface; /* or CHANNEL_NO_INTERFACE for one of the whole router */
	uint8_t gauge;      /* a level, not a running total */
	char name[69];      /* "rx_packets", "drop_no_route", ... */
};

struct channel_volume {
	uint64_t bytes; /* without VLAN tag and FCS */
	uint64_t packets;
};

/* Running totals. `sent` includes what a full port then dropped. */
struct channel_traffic {
	uint64_t time_us;
	struct channel_volume sent;
	struct channel_volume received;
};

struct channel_member {
	uint64_t group;
	uint64_t packets;
	uint64_t bytes;
	struct channel_hop hop;
	uint32_t share_ppm; /* of the group's buckets, now */
	uint8_t alive;
	uint8_t chosen; /* in a lookup with a source: the hop that this flow takes */
};

enum channel_match_kind {
	CHANNEL_MATCH_GROUP,
	CHANNEL_MATCH_LOCAL,
	CHANNEL_MATCH_CONNECTED,
};

struct channel_match {
	uint64_t group;
	uint16_t interface; /* of a connected route */
	uint8_t kind;
	struct ip_prefix prefix;
};

/* A message holds one or more. */
struct channel_captured {
	uint64_t time_us; /* since 1970 */
	uint32_t length;  /* on the wire */
	uint32_t missed;  /* matching frames lost since the capture began */
	uint16_t interface;
	uint8_t outgoing;
	uint8_t reserved[5];
	uint8_t frame[];
};
