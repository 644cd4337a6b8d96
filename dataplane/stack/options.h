/*
 * IPv4 options (RFC 791, 1812). Record Route and Timestamp are filled in, source routes are refused
 * (RFC 7126), and the rest pass untouched. Each function takes a whole IPv4 header.
 */
#pragma once

#include "dataplane/stack/packet.h"

struct fault options_check(const uint8_t *ip);

/* The rest is for headers that passed the check. */

/* Records this router, as `address`. Leaves the checksum to the caller. */
void options_stamp(uint8_t *ip, const struct ip_addr *address);

enum options_use {
	OPTIONS_FOR_LATER_FRAGMENT,
	OPTIONS_FOR_ECHO_REPLY,
};

/* Copies the options that carry over to another packet. Returns their padded length. */
size_t options_copy(uint8_t out[IP4_MAX_OPTIONS], const uint8_t *ip, enum options_use use);
