/*
 * What DPDK's af_packet driver needs in order to serve a router.
 *
 * The driver puts its sockets in a fanout group that reassembles IPv4 fragments and spills flows
 * from queue to queue, and it shows no carrier, descriptors or receive drops. So Braid withholds
 * the driver's call to join that group, which also tells it the sockets, and sets them up itself:
 * one for each data queue, and a last one for protocol frames alone.
 */
#pragma once

#include "dataplane/port/device.h"

struct af_packet {
	unsigned n_sockets;
	int sockets[CONFIG_WORKERS_MAX + 1]; /* by queue */
	uint64_t missed;
};

/* The size of a slot in the kernel's rings. */
unsigned af_packet_frame_size(const struct device *device);

int af_packet_probe(struct af_packet *state, const struct device *device, unsigned n_workers,
                    struct error *err);

/* Raises the Linux interface's MTU if it is lower. -ERANGE if the rings' slots are too small. */
int af_packet_allow_mtu(const struct af_packet *state, const struct device *device, uint16_t mtu);

/* A link that went down leaves an error on each socket, which would fail the next send. */
void af_packet_clear_errors(const struct af_packet *state);

/* Frames that the kernel dropped because a ring was full. */
uint64_t af_packet_missed(struct af_packet *state);
