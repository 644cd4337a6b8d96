#include "common/addr.h"

#include <arpa/inet.h>
#include <glib.h>
#include <stdio.h>

#include "common/units.h"

struct ip_addr ip_addr_from_bytes(enum ip_family family, const void *bytes)
{
	struct ip_addr addr = {.family = family};

	memcpy(addr.bytes, bytes, ip_family_size(family));
	return addr;
}

struct ip_addr ip_addr_from_u32(uint32_t host_order)
{
	uint32_t network_order = htonl(host_order);

	return ip_addr_from_bytes(IP_V4, &network_order);
}

uint32_t ip_addr_to_u32(const struct ip_addr *addr)
{
	uint32_t network_order;

	memcpy(&network_order, addr->bytes, sizeof(network_order));
	return ntohl(network_order);
}

bool ip_addr_is_link_local(const struct ip_addr *addr)
{
	if (addr->family == IP_V4)
		return addr->bytes[0] == 169 && addr->bytes[1] == 254;
	return addr->bytes[0] == 0xfe && (addr->bytes[1] & 0xc0) == 0x80;
}

bool ip_addr_is_unicast(const struct ip_addr *addr)
{
	static const uint8_t zeros[15];

	if (addr->family == IP_V4)
		return addr->bytes[0] != 0 && addr->bytes[0] != 127 && addr->bytes[0] < 224;
	if (memcmp(addr->bytes, zeros, sizeof(zeros)) == 0)
		return addr->bytes[15] > 1;
	return addr->bytes[0] != 0xff;
}

int ip_addr_parse(const char *text, struct ip_addr *addr, struct error *err)
{
	bool is_v6 = strchr(text, ':');

	*addr = (struct ip_addr){.family = is_v6 ? IP_V6 : IP_V4};
	if (inet_pton(is_v6 ? AF_INET6 : AF_INET, text, addr->bytes) != 1)
		return error_set(err, EINVAL, "expected an IPv4 or IPv6 address, got '%.64s'",
		                 text);
	return 0;
}

struct addr_text ip_addr_text(const struct ip_addr *addr)
{
	struct addr_text out = {"none"};

	if (addr->family != IP_NONE)
		inet_ntop(addr->family == IP_V6 ? AF_INET6 : AF_INET, addr->bytes, out.text,
		          sizeof(out.text));
	return out;
}

struct ip_prefix ip_prefix_of_host(const struct ip_addr *addr)
{
	return (struct ip_prefix){.addr = *addr, .length = ip_family_size(addr->family) * 8};
}

struct ip_prefix ip_prefix_network(const struct ip_prefix *prefix)
{
	struct ip_prefix network = *prefix;
	size_t whole_bytes = prefix->length / 8;

	if (whole_bytes < sizeof(network.addr.bytes)) {
		network.addr.bytes[whole_bytes] &= 0xff00 >> prefix->length % 8;
		memset(network.addr.bytes + whole_bytes + 1, 0, 15 - whole_bytes);
	}
	return network;
}

bool ip_prefix_contains(const struct ip_prefix *prefix, const struct ip_addr *addr)
{
	int bits_left = prefix->length;

	if (prefix->addr.family != addr->family)
		return false;
	for (size_t i = 0; bits_left > 0 && i < sizeof(addr->bytes); i++, bits_left -= 8)
		if ((prefix->addr.bytes[i] ^ addr->bytes[i]) >> MAX(8 - bits_left, 0))
			return false;
	return true;
}

bool ip_prefix_has_broadcast(const struct ip_prefix *prefix, const struct ip_addr *addr)
{
	return prefix->addr.family == IP_V4 && addr->family == IP_V4 && prefix->length <= 30 &&
	       ip_addr_to_u32(addr) ==
	               (ip_addr_to_u32(&prefix->addr) | UINT32_MAX >> prefix->length);
}

int ip_prefix_compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct ip_prefix));
}

int ip_prefix_parse_address(const char *text, struct ip_prefix *prefix, struct error *err)
{
	const char *slash = strchr(text, '/');
	char address[INET6_ADDRSTRLEN] = {0};
	uint64_t length, longest;

	if (slash && (size_t)(slash - text) < sizeof(address))
		memcpy(address, text, slash - text);
	if (!slash || ip_addr_parse(address, &prefix->addr, NULL) < 0)
		return error_set(err, EINVAL,
		                 "expected ADDRESS/LENGTH, such as 10.0.0.1/24, got '%.64s'", text);
	longest = ip_family_size(prefix->addr.family) * 8;
	if (uint_parse(slash + 1, 0, longest, &length, NULL) < 0)
		return error_set(err, EINVAL, "expected a prefix length from 0 to %u, got '%.64s'",
		                 (unsigned)longest, text);
	prefix->length = length;
	return 0;
}

int ip_prefix_parse(const char *text, struct ip_prefix *prefix, struct error *err)
{
	struct ip_prefix network;
	struct ip_addr host;
	int rc;

	if (!strchr(text, '/') && ip_addr_parse(text, &host, NULL) == 0) {
		*prefix = ip_prefix_of_host(&host);
		return 0;
	}
	rc = ip_prefix_parse_address(text, prefix, err);
	if (rc < 0)
		return rc;
	network = ip_prefix_network(prefix);
	if (!ip_prefix_equal(&network, prefix))
		return error_set(err, EINVAL, "%s has host bits set; its network is %s", text,
		                 ip_prefix_text(&network).text);
	return 0;
}

struct addr_text ip_prefix_text(const struct ip_prefix *prefix)
{
	struct addr_text out = ip_addr_text(&prefix->addr);
	size_t used = strlen(out.text);

	snprintf(out.text + used, sizeof(out.text) - used, "/%u", prefix->length);
	return out;
}

int mac_parse(const char *text, struct mac_addr *mac, struct error *err)
{
	bool valid = strlen(text) == 3 * sizeof(mac->bytes) - 1;

	for (size_t i = 0; valid && i < sizeof(mac->bytes); i++) {
		const char *octet = text + 3 * i;

		valid = g_ascii_isxdigit(octet[0]) && g_ascii_isxdigit(octet[1]) &&
		        (octet[2] == ':' || octet[2] == '-' || octet[2] == '\0');
		mac->bytes[i] =
			g_ascii_xdigit_value(octet[0]) * 16 + g_ascii_xdigit_value(octet[1]);
	}
	if (!valid)
		return error_set(err, EINVAL,
		                 "expected a MAC address, such as 02:00:00:00:00:01, got '%.64s'",
		                 text);
	return 0;
}

struct addr_text mac_text(const struct mac_addr *mac)
{
	const uint8_t *b = mac->bytes;
	struct addr_text out;

	snprintf(out.text, sizeof(out.text), "%02x:%02x:%02x:%02x:%02x:%02x", b[0], b[1], b[2],
	         b[3], b[4], b[5]);
	return out;
}

struct ip_addr mac_link_local(const struct mac_addr *mac)
{
	const uint8_t *b = mac->bytes;

	return (struct ip_addr){
		IP_V6, {0xfe, 0x80, [8] = b[0] ^ 2, b[1], b[2], 0xff, 0xfe, b[3], b[4], b[5]}};
}

int router_id_parse(const char *text, uint32_t *id, struct error *err)
{
	struct ip_addr addr;

	if (ip_addr_parse(text, &addr, NULL) < 0 || addr.family != IP_V4 || !ip_addr_to_u32(&addr))
		return error_set(err, EINVAL,
		                 "expected a router id, such as 10.255.0.1, got '%.64s'", text);
	*id = ip_addr_to_u32(&addr);
	return 0;
}

struct addr_text router_id_text(uint32_t id)
{
	struct ip_addr addr = ip_addr_from_u32(id);

	return ip_addr_text(&addr);
}
