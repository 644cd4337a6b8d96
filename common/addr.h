/*
 * Addresses of both families, prefixes, MAC addresses and router ids. The structures have no
 * padding and their unused bytes are zero, so they can be hashed and compared as memory.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "common/error.h"

enum ip_family {
	IP_NONE = 0,
	IP_V4 = 4,
	IP_V6 = 6,
};

struct ip_addr {
	uint8_t family;    /* enum ip_family */
	uint8_t bytes[16]; /* network order; IPv4 uses the first four */
};

struct ip_prefix {
	struct ip_addr addr;
	uint8_t length;
};

struct mac_addr {
	uint8_t bytes[6];
};

/* Text returned by value, for use within one expression: `puts(ip_addr_text(&addr).text)`. */
struct addr_text {
	char text[52];
};

/* 4, 16, or 0 for anything else. */
static inline unsigned ip_family_size(unsigned family)
{
	return family == IP_V4 ? 4 : family == IP_V6 ? 16 : 0;
}

static inline bool ip_addr_equal(const struct ip_addr *a, const struct ip_addr *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static inline bool ip_prefix_equal(const struct ip_prefix *a, const struct ip_prefix *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static inline bool mac_equal(const struct mac_addr *a, const struct mac_addr *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static inline bool mac_is_zero(const struct mac_addr *mac)
{
	return mac_equal(mac, &(struct mac_addr){{0}});
}

static inline bool mac_is_multicast(const struct mac_addr *mac)
{
	return mac->bytes[0] & 1;
}

struct ip_addr ip_addr_from_bytes(enum ip_family family, const void *bytes);
struct ip_addr ip_addr_from_u32(uint32_t host_order);
uint32_t ip_addr_to_u32(const struct ip_addr *addr);
bool ip_addr_is_link_local(const struct ip_addr *addr);
/* False for unspecified, loopback, multicast, broadcast and reserved addresses. */
bool ip_addr_is_unicast(const struct ip_addr *addr);
int ip_addr_parse(const char *text, struct ip_addr *addr, struct error *err);
struct addr_text ip_addr_text(const struct ip_addr *addr);

/* The /32 or /128 of an address. */
struct ip_prefix ip_prefix_of_host(const struct ip_addr *addr);
/* The prefix with its host bits cleared. */
struct ip_prefix ip_prefix_network(const struct ip_prefix *prefix);
bool ip_prefix_contains(const struct ip_prefix *prefix, const struct ip_addr *addr);
/* Whether `addr` is the subnet's IPv4 broadcast address. /31 and /32 have none (RFC 3021). */
bool ip_prefix_has_broadcast(const struct ip_prefix *prefix, const struct ip_addr *addr);
/* Orders two `struct ip_prefix` by family, address and length; suits qsort(). */
int ip_prefix_compare(const void *a, const void *b);
/* Reads a network: host bits are a mistake, and a bare address is a host route. */
int ip_prefix_parse(const char *text, struct ip_prefix *prefix, struct error *err);
/* Reads an interface's ADDRESS/LENGTH, keeping the host bits. */
int ip_prefix_parse_address(const char *text, struct ip_prefix *prefix, struct error *err);
struct addr_text ip_prefix_text(const struct ip_prefix *prefix);

int mac_parse(const char *text, struct mac_addr *mac, struct error *err);
struct addr_text mac_text(const struct mac_addr *mac);
/* The IPv6 link-local address that a MAC gives: fe80:: and its modified EUI-64. */
struct ip_addr mac_link_local(const struct mac_addr *mac);

/* A router id is a non-zero host-order number, written like an IPv4 address. */
int router_id_parse(const char *text, uint32_t *id, struct error *err);
struct addr_text router_id_text(uint32_t id);
