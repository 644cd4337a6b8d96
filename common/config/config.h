/*
 * The one YAML file that configures both daemons; docs/configuration.md describes each key.
 * schema.c reads the keys, and validate.c checks what spans several of them.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "common/addr.h"
#include "common/log.h"
#include "common/text.h"
#include "common/vec.h"

#define CONFIG_DEFAULT_PATH "/etc/braid/braid.yaml"
#define CONFIG_DEFAULT_RUN_DIR "/run/braid"

#define CONFIG_FILE_MAX (4 << 20)
#define CONFIG_NAME_MAX 63    /* bytes in the name of a router or an interface */
#define CONFIG_RUN_DIR_MAX 88 /* leaves room for a file name in a Unix socket's address */
#define CONFIG_INTERFACES_MAX 256
#define CONFIG_DEVICE_MAX 4096    /* bytes that describe a device, or a bond with its members */
#define CONFIG_MEMBERS_MAX 8      /* of a bond */
#define CONFIG_ADDRESSES_MAX 32   /* on one interface */
#define CONFIG_NEIGHBORS_MAX 1024 /* static ones, on one interface */
#define CONFIG_WORKERS_MAX 64
#define CONFIG_CPU_MAX 1023
#define CONFIG_MTU_MIN 576
#define CONFIG_MTU_MAX 9216
#define CONFIG_COST_MAX UINT32_C(0x7fffffff)
#define CONFIG_BROADCAST_COST_MAX 65535

enum link_role {
	ROLE_BOTH,    /* traffic and link state */
	ROLE_DATA,    /* traffic, but no link state */
	ROLE_CONTROL, /* link state, but no traffic */
	ROLE_EDGE,    /* hosts only: announced, and no protocol */
};

enum source_check {
	SOURCE_CHECK_OFF,
	SOURCE_CHECK_LOOSE,  /* the source has a route */
	SOURCE_CHECK_STRICT, /* and one of its next hops is on this interface */
};

enum idle_mode {
	IDLE_POLL,
	IDLE_SLEEP,
};

enum algorithm_kind {
	ALGORITHM_LBRA,
	ALGORITHM_BALANCED,
	ALGORITHM_MARA,
	ALGORITHM_SPF,
	ALGORITHM_HOP_LIMITED,
	ALGORITHM_DISTANCE_VECTOR,
	ALGORITHM_ADAPTIVE,
};

enum distribution_kind {
	DISTRIBUTION_TREE,
	DISTRIBUTION_FLOOD,
	DISTRIBUTION_SCALE_FREE,
	DISTRIBUTION_FLOOD_FULL,
	DISTRIBUTION_GOSSIP,
	DISTRIBUTION_FUZZY,
};

/* Indexed by the enums above, and ending with NULL, as choice_parse() takes them. */
extern const char *const link_role_names[];
extern const char *const source_check_names[];
extern const char *const idle_mode_names[];
extern const char *const algorithm_names[];
extern const char *const distribution_names[];

struct identity_config {
	char *name;
	uint32_t id;
	char *run_dir;
	char *group; /* whose members may use the sockets; NULL for the owner alone */
	enum log_level log_level;
};

struct cpu_list VEC_OF(unsigned);
struct string_list VEC_OF(char *);

struct dataplane_config {
	struct cpu_list workers; /* empty: one worker, on a CPU that braid-dp chooses */
	enum idle_mode idle;
	struct string_list eal;
	uint16_t rx_descriptors;
	uint16_t tx_descriptors;
	uint32_t max_routes; /* of each family; 0 for the FIB's default */
	uint32_t max_groups; /* 0 for the FIB's default */
	uint32_t icmp_rate;  /* errors a second */
	uint64_t neighbor_reachable_us;
	uint64_t neighbor_retransmit_us;
	bool telemetry;
	bool host_stack; /* each interface has a Linux TAP twin */
};

struct liveness_config {
	uint64_t interval_us; /* 0: no probes */
	uint8_t multiplier;
};

struct gateways_config {
	uint64_t arp_interval_us;
	uint64_t check_interval_us;
	uint64_t check_timeout_us;
	uint64_t hold_down_us;
};

struct static_neighbor {
	struct ip_addr address;
	struct mac_addr mac;
};

struct prefix_list VEC_OF(struct ip_prefix);
struct neighbor_list VEC_OF(struct static_neighbor);

struct interface_config {
	uint16_t number; /* by which the daemons know it: see numbering.h */
	char *name;
	char *device;                 /* the same text on every VLAN of one port */
	char *bond;                   /* if the device is one, all about it: see bonds.h */
	char *twin;                   /* the TAP twin's name; NULL without the host stack */
	struct prefix_list addresses; /* with their host bits */
	struct neighbor_list neighbors;
	enum link_role role;
	enum source_check source_check;
	struct mac_addr mac; /* zero: the port's own */
	uint16_t mtu;
	uint16_t vlan;      /* 0: untagged */
	uint64_t bandwidth; /* 0: the port's speed */
	uint32_t cost;      /* 0: from the bandwidth */
	uint32_t broadcast_cost;
	bool accept_ra;                  /* the twin takes routes from router advertisements */
	struct liveness_config liveness; /* the top-level one, unless the interface has its own */
};

struct interface_list VEC_OF(struct interface_config);

enum lacp_rate {
	LACP_FAST,
	LACP_SLOW,
};

struct bond_config {
	char *name;
	struct string_list members; /* devices */
	enum lacp_rate lacp_rate;
};

struct bond_list VEC_OF(struct bond_config);

/* A tunable that the config leaves out, and whose best value depends on the mode. */
#define CONFIG_AUTO UINT64_MAX

enum rebalance_setting {
	REBALANCE_UNSET,
	REBALANCE_OFF,
	REBALANCE_ON,
};

struct routing_config {
	enum algorithm_kind algorithm;
	enum distribution_kind distribution;
	uint32_t hop_limit; /* 0: auto */
	uint64_t hello_interval_us;
	uint64_t hold_time_us;
	uint64_t grace_time_us;      /* that neighbours wait for a restarting braid-cp */
	uint64_t batch_interval_us;  /* or CONFIG_AUTO; 0 sends each change at once */
	uint64_t digest_interval_us; /* or CONFIG_AUTO */
	uint64_t settle_time_us;     /* or CONFIG_AUTO; before new next hops are used; 0 for none */
	double gossip_probability;   /* 0: the mode's own */
	bool damping;
	enum rebalance_setting rebalance;
};

static inline bool routing_rebalances(const struct routing_config *routing)
{
	return routing->rebalance == REBALANCE_UNSET ? routing->algorithm == ALGORITHM_ADAPTIVE
	                                             : routing->rebalance == REBALANCE_ON;
}

/* "10.0.0.0/8" matches itself; "10.0.0.0/8+" also every prefix inside it. */
struct prefix_pattern {
	struct ip_prefix prefix;
	bool or_longer;
};

struct pattern_list VEC_OF(struct prefix_pattern);

struct announce_config {
	struct pattern_list statics;
	struct pattern_list imported;
	struct pattern_list nearest_exits;
	struct pattern_list all_exits;
};

/* Gives its metric to the imported routes that meet both conditions. */
struct metric_rule {
	struct pattern_list prefixes; /* empty: any */
	char *interface;              /* of the gateway; NULL: any */
	uint32_t metric;
};

struct metric_rule_list VEC_OF(struct metric_rule);
struct address_list VEC_OF(struct ip_addr);

/*
 * Linux prefers any ordinary route to one of this metric. So does FRR, which reads the top byte as
 * a distance: 254 is the last that it takes for finite.
 */
#define CONFIG_EXPORT_METRIC (UINT32_C(254) << 24)

struct kernel_config {
	uint32_t import_table; /* 0: none */
	struct metric_rule_list import_metrics;
	uint32_t export_table; /* 0: none */
	uint32_t export_metric;
	struct pattern_list export;
	struct pattern_list export_except;
	struct address_list export_sources;
};

struct endpoint {
	struct ip_addr address;
	uint16_t port;
};

struct metrics_config {
	struct endpoint listen; /* port 0: off */
};

struct config {
	char *path;
	struct json_t *document; /* the file as it was written, to compare with another */
	struct identity_config router;
	struct dataplane_config dataplane;
	struct interface_list interfaces;
	struct bond_list bonds;
	struct routing_config routing;
	struct liveness_config liveness;
	struct gateways_config gateways;
	struct announce_config announce;
	struct kernel_config kernel;
	struct metrics_config metrics;
	/* NULL if absent. A relative path in the file starts from the file's own folder. */
	char *routes_file;
	char *key_file;
};

/* For routers that are not read from a file, as in the simulator. */
extern const struct routing_config routing_defaults;
extern const struct interface_config interface_defaults;

/* On failure there is nothing to free. */
int config_load(const char *path, struct config *config, struct error *err);
int config_parse(const char *path, const struct text *text, struct config *config,
                 struct error *err);
void config_free(struct config *config);
void interface_list_free(struct interface_list *interfaces);

/* The number of the interface, or -ENOENT. Letter case does not matter. */
int config_find_interface(const struct config *config, const char *name);
/* RUN-DIR/FILE; free() it. */
char *config_run_path(const struct config *config, const char *file);
bool pattern_list_matches(const struct pattern_list *patterns, const struct ip_prefix *prefix);
