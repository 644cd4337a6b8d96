/* A FIB with four interfaces, and a reader that shows what a worker would do. */
#pragma once

#include <criterion/criterion.h>

#include "common/rng.h"
#include "dataplane/fib/replica.h"

#define N_INTERFACES 4

extern struct fib *fib;
extern struct fib_reader reader;

void fixture_start_with(struct fib_config config);
void fixture_start(void);
void fixture_stop(void);
void set_carrier(uint16_t interface, bool carrier);

struct ip_addr address(const char *text);
const struct ip_prefix *prefix(const char *text); /* valid until the next call */

/* Braid neighbour `number`, whose MAC ends in that number. */
struct fib_hop hop(unsigned number, uint32_t weight);

/* Routes a prefix to group `number`, whose one hop is neighbour `number`. */
void route(const struct ip_prefix *destination, unsigned number);

const struct fib_path *worker_path(const struct fib_reader *worker, struct ip_addr destination,
                                   uint32_t hash);

/* The neighbour's number, or 0 if not forwarded. Asserts that workers and the writer agree. */
unsigned next_hop(struct ip_addr destination, uint32_t hash);
unsigned next_hop_to(const char *destination);
