/*
 * A stack on a real FIB, in virtual time. What it sends is recorded, and tests count it with
 * libpcap's filters, which share no code with ours.
 *
 *	host -- LAN (MTU 9000) -- router -- WAN (MTU 1400) -- gateway -- far
 *	                            `------ CORE (unnumbered)
 */
#pragma once

#include "common/clock.h"
#include "common/vec.h"
#include "dataplane/stack/packet.h"
#include "dataplane/stack/stack.h"

#include <criterion/criterion.h>

enum {
	LAN,
	WAN,
	CORE,
	LINKS
};

#define WAN_MTU 1400
#define HOST_MAC "02:00:00:00:01:02"
#define GATEWAY_MAC "02:00:00:00:02:02"
#define OTHER_MAC "02:00:00:00:02:03"

/* The addresses of one family, and filters for its messages. */
struct family {
	const char *host, *lan, *wan, *gateway, *other, *far, *far_prefix;
	const char *echo, *echo_reply, *solicitation, *no_neighbor, *ttl_expired, *too_big;
	const char *reassembly_expired;
};

extern const struct family ipv4, ipv6;

struct frame {
	uint8_t *bytes;
	size_t length;
};

struct frames VEC_OF(struct frame);

extern struct rig {
	struct fib *fib;
	struct stack *stack;
	uint64_t now_us;
	struct frames sent;
	bool overflowing; /* every link's receive queue */
} rig;

void rig_start(void);
void rig_stop(void);

/* Defines a test for each family; the body that follows sees it as `ip`. */
#define TestBothFamilies(suite, name)                                                              \
	static void name(const struct family *ip);                                                 \
	Test(suite, name##_ipv4)                                                                   \
	{                                                                                          \
		name(&ipv4);                                                                       \
	}                                                                                          \
	Test(suite, name##_ipv6)                                                                   \
	{                                                                                          \
		name(&ipv6);                                                                       \
	}                                                                                          \
	static void name(const struct family *ip)

struct ip_addr address(const char *text);
struct mac_addr mac(const char *text);
/* The nth address from `text`. */
struct addr_text address_after(const char *text, uint32_t n);

void set_addresses(uint16_t link, const char *first, const char *second);
void set_link(uint16_t link, uint16_t mtu, bool carrier);
/* Routes the far prefix through one or two gateways on the WAN. */
void route_far(const struct family *ip, size_t n_gateways);
struct fib_result look_up(const char *destination, uint32_t hash);

void pass_time(uint64_t duration_us);

/* An echo request. Its memory lasts until the next one is made. */
struct span echo_request(const char *source, const char *destination, uint8_t ttl, size_t length);
void receive(uint16_t link, struct span packet);
/* Sends a small echo request from the host. */
void ping(const struct family *ip, const char *destination);
/* A neighbour on the WAN asks for the router's address there, or answers its question. */
void hear_question(const struct family *ip, const char *neighbor, const char *from);
void hear_answer(const struct family *ip, const char *neighbor, const char *from);

/* How many recorded frames match a filter. */
unsigned sent(const char *format, ...) PRINTF_LIKE(1);
void frames_free(struct frames *frames);
#define forget_sent() frames_free(&rig.sent)

uint64_t counter(const char *name);
/* "none" if there is no entry. */
const char *state_of(const char *neighbor);
