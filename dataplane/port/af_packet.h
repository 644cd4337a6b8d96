/*
 * What DPDK's af_packet driver needs in order to serve a router.
 *
 * The driver puts its sockets in a fanout group that reassembles IPv4 fragments and spills flows
 * from queue to queue, and it shows no carrier, descriptors or receive drops. So Braid withholds
 * the driver's call to join that group, which also tells it the sockets, and sets them up itself:
 * one for each data queue, and a last one for protocol frames alone, which on a bond's
 * member include LACP's.
 */
#pragma once

#include "dataplane/port/device.h"

#include <linux/if_packet.h>
#include <rte_ethdev.h>
#include <stdatomic.h>

/* One queue's socket, with our own view of its transmit ring. It belongs to the queue's sender. */
struct af_packet_socket {
	_Alignas(RTE_CACHE_LINE_SIZE) int fd;
	ino_t inode;              /* tells whether `fd` is still this socket */
	struct tpacket_req shape; /* of both rings */
	uint8_t *rings;           /* receive, then transmit */
	unsigned next;            /* the slot that the driver fills next */
	atomic_uint_fast64_t refused;
};

struct af_packet {
	unsigned n_sockets;
	struct af_packet_socket sockets[CONFIG_WORKERS_MAX + 1]; /* by queue */
};

/* The size of a slot in the kernel's rings. */
unsigned af_packet_frame_size(const struct device *device);
/* The largest MTU that a slot holds. */
uint16_t af_packet_mtu_limit(const struct device *device);

/* Close it after a failure too. */
int af_packet_probe(struct af_packet *state, const struct device *device, unsigned n_workers,
                    struct error *err);

/* Raises the Linux interface's MTU if it is lower. -ENODEV if there is none. */
int af_packet_allow_mtu(const struct device *device, uint16_t mtu);

/* A link that went down leaves an error on each socket, which would fail the next send. */
void af_packet_clear_errors(const struct af_packet *state);

/*
 * Call after each burst, with the number that the driver took. The kernel retries a frame that the
 * device refuses, one too long for a veth's peer for instance, for ever and ahead of all others.
 * This drops such frames and sends the rest.
 */
void af_packet_finish_burst(struct af_packet_socket *socket, unsigned count);

/* Adds the frames that the kernel has since dropped for a full ring, or the device refused. */
void af_packet_add_drops(struct af_packet *state, uint64_t *missed, uint64_t *refused);

/* Call after the driver has closed the port. */
void af_packet_close(struct af_packet *state);
