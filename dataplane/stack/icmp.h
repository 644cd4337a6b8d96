/* ICMP errors and echo replies of both families (RFC 792, 1812, 4443). */
#pragma once

#include "dataplane/stack/packet.h"

#define ICMP_HEADER 8
#define ICMP_PEERS 256

struct stack;

/* "Too big" has a limit of its own: connections hang without it. */
enum {
	ICMP_LIMIT_TOO_BIG,
	ICMP_LIMIT_OTHER,
	ICMP_LIMITS,
};

struct icmp_limit {
	uint64_t due_us;
	uint64_t peer_due_us[ICMP_PEERS];
};

/* Tells the packet's source of the fault, if the rules and the rate limit allow. */
void icmp_report(struct stack *stack, const struct packet *packet, struct fault fault);

/* Also counts the packet as dropped for that fault. */
void icmp_reject(struct stack *stack, const struct packet *packet, struct fault fault);

/* Answers an echo request that has a whole header and a valid checksum. */
void icmp_echo(struct stack *stack, const struct packet *request);
