/* The memory that a benchmark shares with the device in a router: the file named by BENCH_BOARD. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define BOARD_PORTS 4
#define BOARD_QUEUES 8
#define BOARD_VLAN 100

/* Delays are counted in steps of this many cycles. The last step takes all that are longer. */
#define DELAY_STEP 64
#define DELAY_STEPS 65536

enum payload {
	PAYLOAD_UDP,
	PAYLOAD_ESP,
	PAYLOAD_GRE,
	PAYLOAD_GTP_U,
	PAYLOAD_ICMP,
};

enum tagging {
	TAG_NONE,
	TAG_ALL,
	TAG_HALF, /* coming in, at random; going out, by the route */
};

/* All fields are 64-bit words; board.py has the same layout. */
struct board {
	/* Read at start. The file named by BENCH_FLOWS has the destinations, IPv4 first. */
	uint64_t ipv4_flows;
	uint64_t ipv6_flows;
	uint64_t imix;
	uint64_t payload;
	uint64_t tagging;
	uint64_t receiving_ports;

	/* These may change at any time. */
	uint64_t running;
	uint64_t per_call;        /* the most packets that one receive call returns */
	uint64_t doorbell_cycles; /* that each transmit call takes */
	uint64_t verify;          /* check every packet's header and next hop */
	uint64_t interval; /* 256ths of a cycle between arrivals; 0: as asked for, and not timed */

	/* From here on, the device writes. */
	uint64_t cycles_per_second;
	uint64_t verified[BOARD_PORTS]; /* by the port that they left on */
	struct board_queue {
		uint64_t received;
		uint64_t missed; /* arrived at a full ring */
		uint64_t sent;
		uint64_t transmit_calls;
		uint64_t wrong;
		uint64_t unused[3];
	} queue[BOARD_QUEUES];
	uint64_t delays[DELAY_STEPS]; /* from arrival in the ring to the transmit call */
};

struct board *board_open(void);

/* Maps the file that an environment variable names, or exits. */
void *map_file(const char *variable, size_t *size);
