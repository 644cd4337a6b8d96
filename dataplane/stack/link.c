#include "dataplane/stack/link.h"

#include "common/clock.h"
#include "common/log.h"
#include "dataplane/stack/adopt.h"
#include "dataplane/stack/arp.h"
#include "dataplane/stack/mld.h"
#include "dataplane/stack/nd.h"
#include "dataplane/stack/state.h"

#include <inttypes.h>

/* A switch often loses the first frames after its port has come up. */
#define ANNOUNCEMENTS 3
#define ANNOUNCE_INTERVAL_US SECOND_US

static unsigned host_bits(const struct ip_prefix *prefix)
{
	return ip_family_size(prefix->addr.family) * 8 - prefix->length;
}

/* The broadcast or anycast address of a subnet. Point-to-point ones have none (RFC 3021, 6164). */
static struct ip_addr shared_address(const struct ip_prefix *prefix)
{
	if (host_bits(prefix) < 2)
		return prefix->addr;
	if (prefix->addr.family == IP_V6)
		return ip_prefix_network(prefix).addr;
	return ip_addr_from_u32(ip_addr_to_u32(&prefix->addr) | UINT32_MAX >> prefix->length);
}

enum address_role link_role(const struct link *link, const struct ip_addr *address)
{
	enum address_role role = ADDRESS_FOREIGN;

	vec_foreach(own, &link->addresses) {
		if (ip_addr_equal(address, &own->addr))
			return ADDRESS_OWN;
		if (own->addr.family != address->family)
			continue;

		struct ip_addr shared = shared_address(own);

		if (ip_addr_equal(address, &shared))
			role = address->family == IP_V4 ? ADDRESS_BROADCAST : ADDRESS_ANYCAST;
	}
	return ip_addr_equal(address, &link->link_local) ? ADDRESS_OWN : role;
}

enum address_role links_role(const struct stack *stack, const struct ip_addr *address)
{
	enum address_role best = ADDRESS_FOREIGN;

	if (ip_addr_equal(address, &stack->router_id))
		return ADDRESS_OWN;
	link_foreach(link, stack) {
		enum address_role role = link_role(link, address);

		if (role == ADDRESS_OWN)
			return role;
		best = MAX(best, role);
	}
	return best;
}

const struct ip_addr *link_address_beside(const struct link *link, const struct ip_addr *peer)
{
	vec_foreach(own, &link->addresses)
		if (ip_prefix_contains(own, peer))
			return &own->addr;
	return ip_addr_is_scoped(peer) ? &link->link_local : NULL;
}

bool link_reaches(const struct link *link, const struct ip_addr *address)
{
	return ip_addr_is_unicast(address) && link_address_beside(link, address) &&
	       link_role(link, address) == ADDRESS_FOREIGN;
}

static const struct channel_adopted_address *find_adopted(const struct link *link,
                                                          const struct ip_addr *address)
{
	vec_foreach(adopted, &link->adopted)
		if (ip_addr_equal(&adopted->address.addr, address))
			return adopted;
	return NULL;
}

const struct mac_addr *link_mac_for(const struct link *link, const struct ip_addr *address)
{
	const struct channel_adopted_address *adopted = find_adopted(link, address);

	return adopted && !mac_is_zero(&adopted->mac) ? &adopted->mac : &link->mac;
}

bool link_has_virtual_mac(const struct link *link, const struct mac_addr *mac)
{
	vec_foreach(adopted, &link->adopted)
		if (mac_equal(&adopted->mac, mac))
			return !mac_is_zero(mac);
	return false;
}

void link_conflict(struct stack *stack, const struct link *link, const struct ip_addr *address,
                   const struct mac_addr *claimant)
{
	/* A new VRRP master announces itself just before the old one lets go. */
	if (find_adopted(link, address))
		return;

	uint64_t count = ++stack->counters[COUNT_ADDRESS_CONFLICTS];

	if (powerof2(count))
		log_warning("%s also claims our address %s on %s (conflict %" PRIu64 ")",
		            mac_text(claimant).text, ip_addr_text(address).text,
		            mac_text(&link->mac).text, count);
}

void link_warn_if_too_narrow(struct link *link)
{
	if (link->mtu >= IP6_MIN_MTU || link->warned_of_mtu)
		return;
	link->warned_of_mtu = true;
	log_warning(
		"IPv6 is routed over the interface with the MAC %s, whose mtu is %u: hosts never "
		"go below %d, so their large packets are lost until you raise it",
		mac_text(&link->mac).text, link->mtu, IP6_MIN_MTU);
}

static void start_announcing(struct link *link)
{
	link->announcements_left = ANNOUNCEMENTS;
	link->announce_due_us = 0;
}

static void announce(struct stack *stack, struct link *link)
{
	mld_announce(stack, link);
	nd_announce(stack, link, &link->link_local);
	/* Not the adopted ones: by the time that a link returns, they may be another router's. */
	for (size_t i = 0; i < link->n_configured; i++) {
		const struct ip_addr *own = &link->addresses.items[i].addr;

		if (own->family == IP_V4)
			arp_request(stack, link, own, NULL);
		else
			nd_announce(stack, link, own);
	}
	link->announcements_left--;
	link->announce_due_us = stack->now_us + ANNOUNCE_INTERVAL_US;
}

void link_tick(struct stack *stack, struct link *link)
{
	if (!link->up)
		return;
	if (link->announcements_left && stack->now_us >= link->announce_due_us)
		announce(stack, link);
	mld_answer(stack, link);
}

static struct link unused_link(uint16_t interface)
{
	return (struct link){.index = interface, .twin.fd = -1};
}

void stack_link_changed(struct stack *stack, uint16_t interface)
{
	const struct fib_interface *settings = fib_interface_get(stack->fib, interface);
	struct link *link = &stack->links[interface];
	bool up = settings->enabled && settings->carrier;

	for (; stack->n_links <= interface; stack->n_links++)
		stack->links[stack->n_links] = unused_link(stack->n_links);
	if (!link->up || !mac_equal(&link->mac, &settings->mac))
		start_announcing(link);
	link->up = up;
	link->mtu = settings->mtu;
	link->mac = settings->mac;
	link->link_local = mac_link_local(&link->mac);
	if (!up) {
		neighbor_flush(stack, link);
		watch_link_down(stack, interface);
	}
	watch_wake(stack);
	twin_sync(stack, link);
	adopt_update(stack, link);
}

static bool has_subnet(const struct link *link, const struct ip_prefix *subnet)
{
	vec_foreach(own, &link->addresses) {
		struct ip_prefix network = ip_prefix_network(own);

		if (ip_prefix_equal(&network, subnet))
			return true;
	}
	return false;
}

static int add_routes(struct stack *stack, const struct link *link, const struct ip_prefix *own)
{
	struct ip_prefix subnet = ip_prefix_network(own);
	struct ip_addr shared = shared_address(own);

	if (ip_addr_is_scoped(&own->addr))
		return 0;

	int rc = fib_local_add(stack->fib, &own->addr);

	if (rc == 0)
		rc = fib_local_add(stack->fib, &shared);
	if (rc == 0 && host_bits(own))
		rc = fib_connected_add(stack->fib, &subnet, link->index);
	return rc;
}

/* Removes the routes of former addresses, but for those that a current one needs as well. */
static void remove_routes(struct stack *stack, const struct link *link,
                          const struct link_addresses *former)
{
	vec_foreach(own, former) {
		struct ip_prefix subnet = ip_prefix_network(own);
		struct ip_addr shared = shared_address(own);

		if (links_role(stack, &own->addr) == ADDRESS_FOREIGN)
			fib_local_del(stack->fib, &own->addr);
		if (links_role(stack, &shared) == ADDRESS_FOREIGN)
			fib_local_del(stack->fib, &shared);
		if (!has_subnet(link, &subnet))
			fib_connected_del(stack->fib, &subnet, link->index);
	}
}

bool link_addresses_contain(const struct link_addresses *addresses, const struct ip_prefix *address)
{
	vec_foreach(candidate, addresses)
		if (ip_prefix_equal(candidate, address))
			return true;
	return false;
}

static int add_all_routes(struct stack *stack, const struct link *link,
                          const struct link_addresses *addresses, struct error *err)
{
	vec_foreach(own, addresses) {
		int rc = link_addresses_contain(&link->addresses, own)
		                 ? 0
		                 : add_routes(stack, link, own);

		if (rc < 0)
			return error_set(err, -rc, "no route can be made for %s: %s",
			                 ip_prefix_text(own).text, strerror(-rc));
	}
	return 0;
}

static int use_addresses(struct stack *stack, struct link *link, const struct ip_prefix *configured,
                         size_t count, struct error *err)
{
	struct link_addresses wanted = {0};

	for (size_t i = 0; i < count; i++)
		vec_push(&wanted, configured[i]);
	vec_foreach(adopted, &link->adopted)
		vec_push(&wanted, adopted->address);

	int rc = add_all_routes(stack, link, &wanted, err);
	struct link_addresses unused = rc < 0 ? wanted : link->addresses;

	if (rc == 0) {
		link->addresses = wanted;
		link->n_configured = count;
	}
	remove_routes(stack, link, &unused);
	vec_free(&unused);
	return rc;
}

int link_follow_adopted(struct stack *stack, struct link *link, struct error *err)
{
	int rc = use_addresses(stack, link, link->addresses.items, link->n_configured, err);

	if (rc < 0) { /* better none than one that Linux has given up */
		vec_free(&link->adopted);
		use_addresses(stack, link, link->addresses.items, link->n_configured, NULL);
	}
	return rc;
}

int stack_addresses_set(struct stack *stack, uint16_t interface, const struct ip_prefix *addresses,
                        size_t count, struct error *err)
{
	struct link *link = &stack->links[interface];

	for (size_t i = 0; i < count; i++)
		if (!ip_addr_is_unicast(&addresses[i].addr) ||
		    addresses[i].length > ip_family_size(addresses[i].addr.family) * 8)
			return error_set(err, EINVAL, "%s cannot be an interface's address",
			                 ip_prefix_text(&addresses[i]).text);

	int rc = use_addresses(stack, link, addresses, count, err);

	if (rc == 0) {
		link->has_been_addressed = true;
		start_announcing(link);
		twin_sync(stack, link);
	}
	return rc;
}

void stack_link_remove(struct stack *stack, uint16_t interface)
{
	struct link *link = &stack->links[interface];

	twin_remove(stack, link);
	stack_link_changed(stack, interface);
	stack_neighbors_set(stack, interface, NULL, 0, NULL);
	stack_addresses_set(stack, interface, NULL, 0, NULL);
	*link = unused_link(interface);
}
