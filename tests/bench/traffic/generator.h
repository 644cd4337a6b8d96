/*
 * A traffic generator inside the router under test, in place of net_null's burst functions. Real
 * virtual devices take most of the CPU and hide the difference between routers.
 *
 * Port 0 receives a million UDP flows in turn, as fast as they are asked for. Every port counts and
 * frees what it is sent. The benchmark and the generator share the file named by BENCH_BOARD.
 */
#pragma once

#include <rte_mempool.h>
#include <stdint.h>

#define GENERATOR_QUEUES 8

/* All fields are 64-bit words; routers.py has the same layout. */
struct board {
	uint64_t running;
	uint64_t address_size; /* of the destinations in the file named by BENCH_FLOWS */
	uint64_t imix;
	uint64_t verify;            /* check every packet's TTL and next hop */
	uint64_t like_server;       /* huge pages, and packet types from the device */
	uint64_t cycles_per_second; /* from here on, the generator writes */
	uint64_t unused[2];
	struct {
		uint64_t received;
		uint64_t sent;
		uint64_t wrong;
		uint64_t unused[5];
	} queue[GENERATOR_QUEUES];
};

struct board *generator_board(void);
void generator_set_pool(uint16_t queue, struct rte_mempool *pool);

/* Takes over a port that has just started. */
void generator_attach(uint16_t port);
