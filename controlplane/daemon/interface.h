/* An interface as it is now: its configuration, the operator's changes and braid-dp's reports. */
#pragma once

#include "common/channel/message.h"
#include "common/config/config.h"

enum admin_state {
	ADMIN_UP,
	ADMIN_DOWN,
	ADMIN_DRAINED,
};

/* What `link` commands change. */
enum link_setting {
	LINK_ADMIN,
	LINK_BANDWIDTH,
	LINK_COST,
	LINK_BROADCAST_COST,
	LINK_SETTINGS,
};

struct interface {
	uint16_t index;
	const struct interface_config *config;
	struct channel_link link; /* zero until braid-dp has reported */

	/* These start as configured, and `link` commands change them. */
	enum admin_state admin;
	uint64_t bandwidth; /* 0: the port's speed */
	uint32_t cost;
	uint32_t broadcast_cost;

	uint64_t send_at_us; /* when braid-dp is due its settings; TIME_NEVER once it has them */
};

struct interfaces VEC_OF(struct interface);

void interfaces_init(struct interfaces *interfaces, const struct config *config);

uint64_t link_setting_configured(const struct interface_config *config, enum link_setting setting);
uint64_t interface_get(const struct interface *interface, enum link_setting setting);
void interface_set(struct interface *interface, enum link_setting setting, uint64_t value);

bool interface_is_up(const struct interface *interface);
uint64_t interface_bandwidth(const struct interface *interface);

/* "up", "down", "drained" or "no-carrier". */
const char *interface_state_name(const struct interface *interface);

/* The interface that has `address` as a static neighbour or in a subnet, or NULL. */
const struct interface *interfaces_facing(const struct interfaces *interfaces,
                                          const struct ip_addr *address);

/* Whether `address` is one of the router's own. */
bool interfaces_own(const struct interfaces *interfaces, const struct ip_addr *address);
