/*
 * A device that behaves like a NIC, inside the router under test, in place of net_null's burst
 * functions. Real virtual devices take most of the CPU and hide the difference between routers.
 *
 * Each receive queue has a ring of buffers. A frame is written a whole ring ahead of its turn, so
 * it has left the first-level cache when the router gets it. Its mbuf is filled in on delivery, as
 * a driver does, with packet type, RSS hash and checksum verdict. Every port counts and frees what
 * it is sent.
 */
#pragma once

#include <rte_mempool.h>
#include <stdint.h>

void device_set_pool(uint16_t port, uint16_t queue, struct rte_mempool *pool);

/* Takes over a port that has just started. */
void device_attach(uint16_t port);
