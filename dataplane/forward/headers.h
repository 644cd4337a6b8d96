/* Where the fields of packet headers are. They are unaligned, so they are read by offset. */
#pragma once

#include <endian.h>
#include <net/ethernet.h>
#include <netinet/in.h>
#include <stdint.h>
#include <string.h>

#define ETHERTYPE_BRAID 0x88B5
#define ETHERTYPE_SERVICE_VLAN 0x88A8

enum {
	ETH_SOURCE = 6,
	ETH_TYPE = 12,
	ETH_HEADER = 14,
	VLAN_TAG = 4,

	IP4_LENGTH = 2,
	IP4_FRAGMENT = 6,
	IP4_TTL = 8,
	IP4_PROTOCOL = 9,
	IP4_CHECKSUM = 10,
	IP4_SOURCE = 12,
	IP4_DESTINATION = 16,
	IP4_HEADER = 20,

	IP6_LENGTH = 4,
	IP6_NEXT_HEADER = 6,
	IP6_HOP_LIMIT = 7,
	IP6_SOURCE = 8,
	IP6_DESTINATION = 24,
	IP6_HEADER = 40,
};

#define VLAN_ID_BITS 0x0fff
#define IP4_FRAGMENT_BITS 0x3fff /* the offset and "more fragments" */
#define IP4_OFFSET_BITS 0x1fff
#define IP6_FRAGMENT_BITS 0xfff9
#define IP6_OFFSET_BITS 0xfff8
#define IP6_LABEL_BITS 0xfffff

/* As the bytes lie, for hashing, summing and comparing. */
static inline uint32_t load_word(const uint8_t *at)
{
	uint32_t word;

	memcpy(&word, at, sizeof(word));
	return word;
}

static inline uint32_t load_be32(const uint8_t *at)
{
	return be32toh(load_word(at));
}

static inline uint16_t load_be16(const uint8_t *at)
{
	uint16_t field;

	memcpy(&field, at, sizeof(field));
	return be16toh(field);
}

static inline void store_be16(uint8_t *at, uint16_t value)
{
	uint16_t field = htobe16(value);

	memcpy(at, &field, sizeof(field));
}

static inline unsigned ip4_header_length(const uint8_t *ip)
{
	return (ip[0] & 0x0f) * 4;
}
