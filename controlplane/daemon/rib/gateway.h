/* Where a static or an imported route leads: weighted gateways, or none to drop its packets. */
#pragma once

#include "controlplane/daemon/interface.h"

#define GATEWAY_WEIGHT_MAX 1000000
#define GATEWAY_ANY_INTERFACE CHANNEL_NO_INTERFACE
#define STATIC_METRIC_MAX (UINT32_MAX - 1) /* the next is METRIC_LAST_RESORT */
#define GATEWAY_CHECKS_MAX CHANNEL_MAX_CHECKS

/* By enum discard; ends with NULL. */
extern const char *const discard_names[];

/* Addresses beyond a gateway, of which one must answer pings. Sorted; the unused ones are zero. */
struct check_list {
	struct ip_addr addresses[GATEWAY_CHECKS_MAX];
};

struct gateway {
	uint32_t weight;
	uint16_t interface; /* or GATEWAY_ANY_INTERFACE: whichever faces the address */
	struct ip_addr address;
	uint8_t zero; /* in place of padding, so that sets hash and compare as memory */
	struct check_list check;
};

/* Kept sorted: the order in which gateways were given does not matter. */
struct gateway_set {
	size_t count;
	struct gateway items[CHANNEL_MAX_HOPS];
};

size_t check_list_count(const struct check_list *list);
int gateway_add_check(struct gateway *gateway, const struct ip_addr *address, struct error *err);

/* Refuses one too many, one given twice, and an address that cannot be a gateway. */
int gateway_set_add(struct gateway_set *set, const struct gateway *gateway, struct error *err);

/* Whether the set has this address on this interface, at any weight. */
bool gateway_set_has(const struct gateway_set *set, const struct gateway *gateway);

/* Returns the number of the interface that reaches the gateway, or says why none does. */
int gateway_resolve(const struct gateway *gateway, const struct interfaces *interfaces,
                    struct error *err);
