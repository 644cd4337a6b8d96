/* An interface as IP sees it: its addresses, and the routes that follow from them. */
#pragma once

#include "common/channel/message.h"
#include "common/vec.h"
#include "dataplane/stack/neighbor.h"
#include "dataplane/stack/twin.h"

struct adopted_list VEC_OF(struct channel_adopted_address);

struct link {
	uint16_t index;
	uint16_t mtu;
	struct mac_addr mac;
	bool up;
	bool warned_of_mtu;
	bool report_due;             /* a querier has asked for our multicast groups */
	unsigned announcements_left; /* of our addresses and groups */
	uint64_t announce_due_us;
	uint64_t mld1_until_us;          /* a querier knows only that version */
	struct ip_addr link_local;       /* made from the MAC */
	struct link_addresses addresses; /* the configured ones, and then the adopted */
	size_t n_configured;
	bool has_been_addressed; /* if only with none; a new link gets its twin first */
	struct adopted_list adopted;
	GQueue neighbors[NEIGHBOR_STATES]; /* each in the order of its deadlines */
	struct twin twin;
};

/* What an address is to this router, in rising order of precedence. */
enum address_role {
	ADDRESS_FOREIGN,
	ADDRESS_BROADCAST, /* of an IPv4 subnet */
	ADDRESS_ANYCAST,   /* an IPv6 subnet's address for any router */
	ADDRESS_OWN,
};

bool link_addresses_contain(const struct link_addresses *addresses,
                            const struct ip_prefix *address);

enum address_role link_role(const struct link *link, const struct ip_addr *address);

/* Its role on any link, or as the router id. */
enum address_role links_role(const struct stack *stack, const struct ip_addr *address);

/* Whether the address could be a neighbour's on this link. */
bool link_reaches(const struct link *link, const struct ip_addr *address);

/* Our address in the subnet that holds `peer`, or NULL. */
const struct ip_addr *link_address_beside(const struct link *link, const struct ip_addr *peer);

/* The MAC that goes with one of our addresses: its macvlan's, or the link's own. */
const struct mac_addr *link_mac_for(const struct link *link, const struct ip_addr *address);

/* Whether the MAC is that of a macvlan with an adopted address. */
bool link_has_virtual_mac(const struct link *link, const struct mac_addr *mac);

/* Call when `adopted` has changed. */
int link_follow_adopted(struct stack *stack, struct link *link, struct error *err);

/* Counts another station's claim to one of our addresses, and warns now and then. */
void link_conflict(struct stack *stack, const struct link *link, const struct ip_addr *address,
                   const struct mac_addr *claimant);

/* For an IPv6 packet that did not fit: says, once, if path MTU discovery cannot help. */
void link_warn_if_too_narrow(struct link *link);

/* Sends the announcements that are due. */
void link_tick(struct stack *stack, struct link *link);

/* An IPv6 address that means something on one link only, and so has no route. */
static inline bool ip_addr_is_scoped(const struct ip_addr *address)
{
	return address->family == IP_V6 && ip_addr_is_link_local(address);
}
