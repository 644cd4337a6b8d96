/* An interface as it is now: its configuration, the operator's changes and braid-dp's reports. */
#pragma once

#include "common/channel/message.h"
#include "common/config/config.h"

/* A port that is going down first says goodbye, so that its neighbours need not time out. */
#define INTERFACE_GOODBYE_US 50000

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
	uint16_t number;
	const struct interface_config *config; /* NULL while the number is not in use */
	struct interface *next;                /* in the file */
	struct channel_link link;              /* zero until braid-dp has reported */
	char *problem;                         /* why its device is out of service, or NULL */
	VEC(struct channel_bond_member) members;
	VEC(struct channel_adopted_address) adopted;
	bool cannot_check_sources; /* braid-dp is of an older release */

	/* These start as configured, and `link` commands change them. */
	bool remembered; /* they are set, also in an absent one that a rollback may bring back */
	enum admin_state admin;
	uint64_t bandwidth; /* 0: the port's speed */
	uint32_t cost;
	uint32_t broadcast_cost;

	enum admin_state imposed; /* by a reload that is about to take it away */
	uint64_t send_at_us; /* when braid-dp is due its settings; TIME_NEVER once it has them */
};

struct interfaces {
	struct interface items[CONFIG_INTERFACES_MAX]; /* by number */
	struct interface *first;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `item` is being declared */
#define interface_foreach(item, interfaces)                                                        \
	for (struct interface *item = (interfaces)->first; item; item = item->next)
/* NOLINTEND(bugprone-macro-parentheses) */

void interfaces_init(struct interfaces *interfaces, const struct config *config);
void interfaces_free(struct interfaces *interfaces);

/* Takes on another list. Those that it lacks keep what `link` commands set, until forgotten. */
void interfaces_arrange(struct interfaces *interfaces, const struct config *config);
/* Returns whether there were any. */
bool interfaces_forget_absent(struct interfaces *interfaces);
/* Forgets what braid-dp has reported. */
void interface_forget_link(struct interface *interface);

static inline bool interfaces_have(const struct interfaces *interfaces, uint32_t number)
{
	return number < CONFIG_INTERFACES_MAX && interfaces->items[number].config;
}

/* The highest number in use, plus one. */
size_t interfaces_span(const struct interfaces *interfaces);

/* Whether braid-dp means this interface, and not one that had its number before. */
bool interface_is_link(const struct interface *interface, const struct channel_link *link);

uint64_t link_setting_configured(const struct interface_config *config, enum link_setting setting);
uint64_t interface_get(const struct interface *interface, enum link_setting setting);
void interface_set(struct interface *interface, enum link_setting setting, uint64_t value);

/* The operator's wish, unless a reload overrides it. */
enum admin_state interface_admin(const struct interface *interface);
bool interface_is_up(const struct interface *interface);
/* Of a bond, the part that its active members have. */
uint64_t interface_bandwidth(const struct interface *interface);

/* "up", "down", "drained" or "no-carrier". One without a working device is down. */
const char *interface_state_name(const struct interface *interface);

/* The interface that has `address` as a static neighbour or in a subnet, or NULL. */
const struct interface *interfaces_facing(const struct interfaces *interfaces,
                                          const struct ip_addr *address);

/* Whether `address` is one of the router's own. */
bool interfaces_own(const struct interfaces *interfaces, const struct ip_addr *address);
